// Pickers and swatches. Each edits a field's text, which stays the value.

import { contextOf } from "./average.js";
import { inks, palettes, sameName } from "./catalog.js";
import { element } from "./dom.js";

/** @import { Aid, Editing } from "./fields.js" */

/** Longer lists are shown, but not as pickers. */
const MOST_PICKERS = 16;
const parser = contextOf(element("canvas"));

/**
 * A color in any of the service's forms, a built-in ink, or an entry of a list, as #rrggbb.
 * @param {unknown} color
 * @returns {string}
 */
export function asHex(color) {
  if (color instanceof Object && "color" in color) return asHex(color.color);
  const text = Array.isArray(color) ? `rgb(${color.slice(0, 3)})` : String(color).trim();
  parser.fillStyle = "#fff";
  parser.fillStyle = inks.find(({ name }) => sameName(name, text))?.color ?? text.replace(/^#?([\da-f]{6}|[\da-f]{3})[\da-f]{0,2}$/i, "#$1");
  return String(parser.fillStyle).startsWith("#") ? String(parser.fillStyle) : "#ffffff";
}

/** @param {unknown[]} colors */
export function swatches(colors) {
  const strip = element("span", { className: "swatches" });
  const step = Math.ceil(colors.length / 32);
  for (const color of colors.filter((_, index) => index % step === 0)) {
    strip.appendChild(element("span")).style.background = asHex(color);
  }
  return strip;
}

/**
 * @param {Editing} editing
 * @returns {Aid}
 */
export function colorPicker({ name, set }) {
  const picker = element("input", { type: "color", ariaLabel: `Pick ${name}`, oninput: () => set(picker.value) });
  return { beside: picker, show: (value) => (picker.value = asHex(value)) };
}

/**
 * @param {Editing} editing
 * @returns {Aid}
 */
export function paletteSwatches(editing) {
  const list = colorList(editing, (value) => palettes.find(({ name }) => sameName(name, value))?.colors);
  const choices = [...palettes, { name: "adaptive-16", colors: [] }].map(({ name, colors }) =>
    element("button", { type: "button", onclick: () => editing.set(name) }, name, swatches(colors)),
  );
  return { below: element("div", {}, list.element, folded("Named palettes", "palettes", choices)), show: list.show };
}

/**
 * @param {Editing} editing
 * @returns {Aid}
 */
export function inkSwatches(editing) {
  const list = colorList(editing, () => undefined);
  const choices = inks.map(({ name, color }) =>
    element("button", { type: "button", title: name, ariaLabel: `Add ${name}`, onclick: () => list.add(name) }, swatches([color])),
  );
  return { below: element("div", {}, list.element, folded("Built-in inks", "inks", choices)), show: list.show };
}

/**
 * @param {string} title
 * @param {string} className
 * @param {HTMLElement[]} choices
 */
function folded(title, className, choices) {
  return element("details", {}, element("summary", {}, title), element("div", { className }, ...choices));
}

/**
 * A picker for each color of a list, with buttons that add and remove one.
 * @param {Editing} editing
 * @param {(value: unknown) => unknown[] | undefined} named The colors that a name stands for.
 */
function colorList({ name, set }, named) {
  /** @type {unknown[]} */
  let colors = [];
  const pickers = element("span");
  const add = (/** @type {unknown} */ color) => set([...colors, color]);
  const more = element("button", { type: "button", ariaLabel: `Add a color to ${name}`, onclick: () => add("#808080") }, "+");
  const removeLast = () => set(colors.length > 1 ? colors.slice(0, -1) : undefined);
  const fewer = element("button", { type: "button", ariaLabel: `Remove the last color of ${name}`, onclick: removeLast }, "−");

  /** @param {number} index */
  const picker = (index) => {
    const input = element("input", { type: "color", ariaLabel: `Color ${index + 1} of ${name}` });
    input.oninput = () => {
      const entry = colors[index];
      set(colors.with(index, entry instanceof Object && "color" in entry ? { ...entry, color: input.value } : input.value));
    };
    return input;
  };

  /** @param {unknown} value */
  const show = (value) => {
    const isOneColor = typeof value === "string" && !/^(auto|adaptive|gr[ae]y)\W?\d|^other$/i.test(value);
    colors = Array.isArray(value) ? value : (named(value) ?? (isOneColor ? value.split(",") : []));
    if (colors.length > MOST_PICKERS) return pickers.replaceChildren(swatches(colors));
    // A picker that is open must stay in the page.
    if (pickers.querySelectorAll("input").length !== colors.length || !colors.length) {
      pickers.replaceChildren(...colors.map((_, index) => picker(index)));
    }
    pickers.querySelectorAll("input").forEach((input, index) => (input.value = asHex(colors[index])));
  };
  return { element: element("div", { className: "colors" }, pickers, more, fewer), show, add };
}
