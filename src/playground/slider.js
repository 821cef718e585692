// A slider beside a number's text. It spans the useful part of the range, and the text takes all of it.

import { element } from "./dom.js";

/** @import { Schema } from "./api.js" */
/** @import { Aid, Editing } from "./fields.js" */

const STOPS = 200;
const WIDEST = 2000;
/** @type {[RegExp, number, number][]} */
const USEFUL = [
  [/^(width|height)$/, 16, 8000],
  [/^(width|height)_mm$/, 10, 1000],
  [/^(width|height)_in$/, 0.4, 40],
  [/dpi$/, 50, 2540],
  [/^lpi$/, 10, 200],
  [/^angle$/, -180, 180],
  [/^gamma$/, 0.2, 5],
  [/^(amount|contrast)$/, 0, 4],
  [/^(sigma|scale.*)$/, 0.1, 20],
  [/^(value|divisor)$/, -255, 255],
];

/**
 * @param {Editing} editing
 * @param {Schema} schema
 * @returns {Aid | undefined}
 */
export function slider({ name, set }, schema) {
  const number = [schema, ...(schema.anyOf ?? [])].find(({ type }) => type === "number" || type === "integer");
  const [least, most] = [number?.minimum ?? number?.exclusiveMinimum, number?.maximum ?? number?.exclusiveMaximum];
  if (!number || least === undefined || most === undefined || ["seed", "page", "channel"].includes(name)) return undefined;
  const [, from = -WIDEST, to = WIDEST] = USEFUL.find(([names]) => names.test(name)) ?? [];
  const [low, high] = [Math.max(least, from), Math.min(most, to)];
  const isWhole = number.type === "integer" || high - low > 20;
  const isLogarithmic = low > 0 && high / low >= 20 && high - low > (number.type === "integer" ? 300 : 1);
  const [forth, back] = isLogarithmic ? [Math.log, Math.exp] : [Number, Number];
  const step = isLogarithmic || !isWhole ? (forth(high) - forth(low)) / STOPS : number.format === "odd" ? 2 : 1;
  const range = element("input", { type: "range", ariaLabel: `Slide ${name}` });
  Object.assign(range, { min: 0, max: Math.floor((forth(high) - forth(low)) / step + 1e-6) - Number("exclusiveMaximum" in number) });

  /** @type {number | undefined} */
  let slid;
  range.oninput = () => {
    const exact = back(forth(low) + step * range.valueAsNumber);
    slid = number.type === "integer" ? Math.round(exact) | Number(number.format === "odd") : Number(exact.toPrecision(3));
    set(slid);
  };
  /** @param {unknown} value */
  const show = (value) => {
    const isSet = value !== undefined && Number.isFinite(Number(value));
    // Moving the thumb to a rounded value would undo a key's small step.
    if (value !== slid || !isSet) range.value = String(isSet ? (forth(Number(value)) - forth(low)) / step : 0);
    range.ariaValueText = isSet ? String(value) : "not set";
    range.classList.toggle("unset", !isSet);
  };
  return { beside: range, show };
}
