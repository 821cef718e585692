// The first view: a card for each preset, with the sample picture as that job would make it.

import { send } from "./api.js";
import { addressOf } from "./address.js";
import { averaged, sizeOf } from "./average.js";
import { presets } from "./catalog.js";
import { byId, element, withCode } from "./dom.js";
import { asPng, picturesIn } from "./preview.js";
import { sampleFor } from "./samples.js";
import { backdropOf } from "./viewer.js";

/** @import { Sending, Settings, Step } from "./api.js" */

/** In CSS pixels, as in the style sheet. */
const CARD = { width: 264, height: 176 };
const MOST_SIDE = 1300;

const cards = presets.map(({ name, description, settings }) => {
  const frame = element("span", { className: "frame" });
  const text = [element("b", {}, name), element("span", { className: "hint" }, ...withCode(description))];
  byId("job-list").append(element("a", { className: "card", href: addressOf(settings, name) }, frame, ...text));
  return { frame, settings };
});

/**
 * Draws the pictures that are still missing, one request at a time.
 * @param {Sending} sending
 */
export async function drawJobs(sending) {
  for (const { frame, settings } of cards.filter(({ frame }) => !frame.querySelector("img, canvas"))) {
    try {
      const params = asPng({ ...settings, steps: miniature(settings) });
      const files = { image: sampleFor(settings.steps) };
      const [picture] = await picturesIn((await send({ route: "pipeline", params, files }, sending)).body);
      if (!picture) continue;
      const { width, height } = sizeOf(picture.image);
      const fitted = devicePixelRatio * Math.min(CARD.width / width, CARD.height / height);
      const shown = fitted < 1 ? averaged(picture.image, fitted) : picture.image;
      shown.style.width = `${(width * (fitted < 1 ? fitted : Math.floor(fitted))) / devicePixelRatio}px`;
      shown.style.background = backdropOf(settings.steps);
      frame.replaceChildren(shown);
    } catch (error) {
      if (sending.signal.aborted || (error instanceof Error && "status" in error && error.status === 401)) throw error;
      frame.replaceChildren("No preview");
    }
  }
}

/**
 * The steps with a small result, whose dots are coarse enough to see on a card.
 * @param {Settings} settings
 * @returns {Step[]}
 */
function miniature({ steps }) {
  return steps.map((step) => {
    const shrink = MOST_SIDE / Math.max(Number(step.width ?? 0), Number(step.height ?? 0));
    if (step.op === "geometry/resize" && shrink < 1) {
      const shrunk = (/** @type {unknown} */ side) => (side ? Math.ceil(Number(side) * shrink) : null);
      return { ...step, width: shrunk(step.width), height: shrunk(step.height) };
    }
    if (!step.op.startsWith("halftone/")) return step;
    const isAm = step.op !== "halftone/fm" && (step.screen ?? "am") === "am";
    const size = { width_mm: 100, height_mm: null, width_in: null, height_in: null, output_dpi: 200, min_dot: null, dot_gain: null };
    return { ...step, ...size, ...(isAm && { lpi: 18 }), ...(step.op === "halftone/separations" && { preview: true }) };
  });
}
