// A result as pictures that a browser can show.

import { send } from "./api.js";
import { commonParameters } from "./catalog.js";
import { loadPicture } from "./viewer.js";
import { unzip } from "./zip.js";

/** @import { Answer, Call, Sending, Step } from "./api.js" */

/** Past this, a plate is shown at a lower resolution than it is made at. */
const MOST_PIXELS = 9e6;

/**
 * The steps of a call, which for one operation also hold the common parameters.
 * @param {Call} call
 * @returns {Step[]}
 */
export function stepsOf({ route, params }) {
  return route === "pipeline" ? /** @type {Step[]} */ (params.steps) : [{ ...params, op: route }];
}

/**
 * The parameters for one page as PNG, without the options of any other format.
 * @template {Record<string, unknown>} Params
 * @param {Params} params
 */
export function asPng(params) {
  const options = commonParameters.filter(({ formats }) => formats).map(({ name }) => [name, null]);
  return /** @type {Params} */ ({ ...params, ...Object.fromEntries(options), format: "png", page: firstPage(params.page) });
}

/** @param {unknown} choice */
export function firstPage(choice) {
  return Number(/\d+/.exec(String(choice))?.[0] ?? 1);
}

/**
 * The changes that make a screening step's plate `scale` times as wide, with cells that still hold its tones.
 * @param {Step} step
 * @param {number} scale
 */
function coarser(step, scale) {
  const output_dpi = Math.max(1, Math.round(Number(step.output_dpi) * scale));
  return { output_dpi, min_dot: null, ...("lpi" in step && { lpi: Math.max(1, Math.min(Number(step.lpi), Math.floor(output_dpi / 6))) }) };
}

/**
 * A format that browsers don't show is asked for again as PNG, which for a device is what it would print.
 * @param {Call} call
 * @param {Answer} answer
 * @param {Sending} sending
 */
export async function preview(call, { body, report }, sending) {
  const steps = stepsOf(call);
  const last = /** @type {Step} */ (steps.at(-1));
  const scale = Math.sqrt(MOST_PIXELS / ((report.width ?? 1) * (report.height ?? 1)));
  const changes = scale < 1 && last.op.startsWith("halftone/") && Number(last.output_dpi) ? coarser(last, scale) : undefined;
  // The press's gain undoes the plates' compensation for it, so the print looks like plates without either.
  const hasGain = last.op === "halftone/separations" && !last.preview && Boolean(last.dot_gain);
  const direct = changes || hasGain || (report.pages && body.type === "application/zip") ? undefined : await picturesIn(body).catch(() => undefined);
  if (direct) return { pictures: direct, note: "" };

  const shown = { ...changes, ...(hasGain && { dot_gain: null }) };
  const changed = call.route === "pipeline" ? { steps: steps.with(-1, { ...last, ...shown }) } : shown;
  const again = await send({ ...call, params: asPng({ ...call.params, ...changed }) }, sending);
  const ruling = changes?.lpi ? ` and ${changes.lpi} lpi` : "";
  const note = changes ? `Shown at ${changes.output_dpi} dpi${ruling}. The download is at ${last.output_dpi} dpi.` : "";
  return { pictures: await picturesIn(again.body), note: hasGain ? `Dots have the size that they print at, with their gain. ${note}` : note };
}

/**
 * Rejects if the browser can't show them.
 * @param {Blob} body
 */
export async function picturesIn(body) {
  if (body.type !== "application/zip") return [await loadPicture(body)];
  const files = new Map((await unzip(body)).map((file) => [file.name, file]));
  /** @type {{files: {name: string, file: string}[]}} */
  const manifest = JSON.parse((await files.get("manifest.json")?.text()) ?? "");
  return Promise.all(manifest.files.map(({ name, file }) => loadPicture(files.get(file) ?? new Blob(), name)));
}
