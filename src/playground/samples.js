// What stands in until the user chooses a file: the service's test picture, or for a scan a page drawn here.

import { contextOf } from "./average.js";
import { element } from "./dom.js";

/** @import { Step } from "./api.js" */

const LINES = [
  "Halftone, n.",
  "A picture made of dots that differ",
  "in size or spacing, which the eye",
  "blends into continuous tone. It lets",
  "one ink print every shade of gray.",
];

/** Text on yellowed paper, under a shadow. */
function scannedPage() {
  const canvas = element("canvas", { width: 900, height: 600 });
  const context = contextOf(canvas);
  const paper = context.createLinearGradient(0, 0, 900, 600);
  paper.addColorStop(0.3, "#efe6d0");
  paper.addColorStop(1, "#7d735f");
  context.fillStyle = paper;
  context.fillRect(0, 0, 900, 600);
  context.fillStyle = "#201810c0";
  context.font = "40px serif";
  LINES.forEach((line, index) => context.fillText(line, 70, 130 + 90 * index, 760));
  return /** @type {Promise<Blob>} */ (new Promise((resolve) => canvas.toBlob((blob) => resolve(blob ?? new Blob()))));
}

const picture = new File([await (await fetch("sample.png")).blob()], "sample.png", { type: "image/png" });
const page = new File([await scannedPage()], "page.png", { type: "image/png" });

/** @param {Step[]} steps */
export function sampleFor(steps) {
  return steps.some(({ op }) => op === "threshold/document") ? page : picture;
}
