// The user's own picture through every dither, each with its error.

import { send } from "./api.js";
import { sizeOf } from "./average.js";
import { operations } from "./catalog.js";
import { byId, element, withCode } from "./dom.js";
import { asPng } from "./preview.js";
import { isGrayPalette } from "./relevance.js";
import { loadPicture } from "./viewer.js";

/** @import { Operation, Sending, Settings, Step } from "./api.js" */

/** A larger picture is reduced to this, since there are two requests for each dither. */
const MOST_PIXELS = 1e6;
const CARRIED = ["palette", "distance", "linear", "other"];

const dialog = byId("comparison", HTMLDialogElement);
const dithers = operations.filter(({ name }) => name.startsWith("dither/"));

/**
 * @param {Settings} settings
 * @param {Record<string, File>} files With each step's extra files as parts of their own.
 * @param {string} key
 * @param {(index: number, step: Step) => void} pick Gets the place of the step to replace, or to add at the end.
 */
export async function compareDithers(settings, files, key, pick) {
  const found = settings.steps.findIndex(({ op }) => /^(dither|quantize|halftone|threshold|analyze)\/|split$|unify$/.test(op));
  const index = found < 0 ? settings.steps.length : found;
  const current = settings.steps[index] ?? { op: "" };
  const stop = new AbortController();
  const sending = { key, signal: stop.signal };
  const tiles = dithers.map((operation) => {
    const step = stepFor(operation, current);
    const [frame, score] = [element("span", { className: "frame" }), element("span", { className: "hint" }, "…")];
    const button = element("button", { type: "button", className: "card" }, frame, element("b", {}, operation.name.replace("dither/", "")), score);
    button.ariaCurrent = String(operation.name === current.op);
    button.onclick = () => {
      dialog.close();
      pick(index, step);
    };
    return { step, button, frame, score, error: Infinity };
  });
  byId("dithers").replaceChildren(...tiles.map(({ button }) => button));
  byId("comparison-error").replaceChildren();
  dialog.onclose = () => stop.abort();
  dialog.ariaBusy = "true";
  dialog.showModal();
  try {
    const image = await original({ ...settings, steps: settings.steps.slice(0, index) }, files, sending);
    for (const tile of tiles) {
      const { shown, error } = await measure(tile.step, { ...partsOf([tile.step], files), image }, sending);
      const lacksPalette = "palette" in current && !("palette" in tile.step);
      tile.frame.append(shown);
      tile.score.textContent = `error ${error.toFixed(2)}${lacksPalette ? ", black and white only" : ""}`;
      tile.error = lacksPalette ? Number.MAX_VALUE : error;
    }
    const focused = document.activeElement;
    byId("dithers").append(...tiles.sort((a, b) => a.error - b.error).map(({ button }) => button));
    if (focused instanceof HTMLElement) focused.focus();
  } catch (error) {
    if (stop.signal.aborted) return;
    byId("comparison-error").append(...withCode(error instanceof Error ? error.message : String(error)));
  }
  dialog.ariaBusy = "false";
}

/**
 * A dither with the current step's palette, and with examples for what it requires.
 * @param {Operation} operation
 * @param {Step} current
 * @returns {Step}
 */
function stepFor({ name: op, parameters }, current) {
  if (op === current.op) return current;
  const values = parameters.map(({ name, required, schema }) => [name, required ? schema.examples?.[0] : CARRIED.includes(name) ? current[name] : undefined]);
  return { op, ...Object.fromEntries(values.filter(([, value]) => value !== undefined)) };
}

/**
 * The extra files that `steps` name.
 * @param {Step[]} steps
 * @param {Record<string, File>} files
 */
function partsOf(steps, files) {
  return Object.fromEntries(Object.entries(files).filter(([part]) => part === "image" || steps.some((step) => Object.values(step).includes(part))));
}

/**
 * The picture as it reaches the dither.
 * @param {Settings} settings
 * @param {Record<string, File>} files
 * @param {Sending} sending
 */
async function original(settings, files, sending) {
  const params = asPng({ ...settings, steps: [...settings.steps, { op: "convert/format" }] });
  let { body, report } = await send({ route: "pipeline", params, files: partsOf(settings.steps, files) }, sending);
  const scale = Math.sqrt(MOST_PIXELS / ((report.width ?? 1) * (report.height ?? 1)));
  if (scale < 1) ({ body } = await send({ route: "geometry/resize", params: { scale }, files: { image: new File([body], "large.png") } }, sending));
  return new File([body], "original.png");
}

/**
 * @param {Step} step
 * @param {Record<string, File> & {image: File}} files
 * @param {Sending} sending
 */
async function measure(step, files, sending) {
  const { body } = await send({ route: "pipeline", params: { steps: [step] }, files }, sending);
  const shown = (await loadPicture(body)).image;
  const size = sizeOf(shown);
  shown.style.width = `${(size.width * Math.max(1, Math.floor(devicePixelRatio))) / devicePixelRatio}px`;
  // `pattern` enlarges, so the original has to grow with it.
  const steps = [{ op: "geometry/resize", ...size, fit: "fill", filter: "nearest" }, { op: "analyze/compare", gray: isGrayPalette(step) }];
  const measured = await send({ route: "pipeline", params: { steps }, files: { image: files.image, other: new File([body], "dithered.png") } }, sending);
  return { shown, error: Number(JSON.parse(await measured.body.text()).hvs_rmse) };
}
