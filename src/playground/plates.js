// Plates one by one, or printed over each other with any of them switched off.

import { contextOf, forEachRow, sizeOf } from "./average.js";
import { asHex, swatches } from "./colors.js";
import { byId, element } from "./dom.js";
import { show } from "./viewer.js";

/** @import { Step } from "./api.js" */
/** @import { Picture } from "./viewer.js" */
/** @typedef {{plate: Picture, color: string, opacity: number, on: HTMLInputElement}} Ink */

const PROCESS = new Map([["cyan", "#00a0e3"], ["magenta", "#e5007e"], ["yellow", "#ffed00"], ["black", "#1d1d1b"]]);
/** The report doesn't have the colors of a PDF's spots. */
const STAND_INS = ["#f26522", "#00a651", "#662d91", "#8c6239"];

/**
 * @param {Picture[]} plates
 * @param {Step} step The separation.
 * @param {{name: string, color: string}[]} reported Its own inks, if it has any.
 */
export function showPlates(plates, step, reported) {
  const given = Array.isArray(step.inks) ? step.inks : [];
  const underbases = step.underbase ? 1 : 0;
  const inks = plates.map((plate, index) => {
    const known = reported[index]?.color ?? PROCESS.get(plate.name);
    const color = known ?? STAND_INS[index % STAND_INS.length] ?? "";
    const opacity = index < underbases ? 1 : Number(given[index - underbases]?.opacity ?? 0);
    const title = known ? "" : "This color stands in for the spot's own.";
    return { plate, color, opacity, on: element("input", { type: "checkbox", checked: true, title }) };
  });
  const view = element("select", { ariaLabel: "Plate" }, new Option("Overprinted"), ...plates.map(({ name }) => new Option(`Only ${name}`)));
  const switches = inks.map(({ plate, color, on }) => element("label", { title: on.title }, on, swatches([color]), plate.name));
  const draw = () => {
    const alone = plates[view.selectedIndex - 1];
    for (const label of switches) label.hidden = alone !== undefined;
    const size = sizeOf(/** @type {Picture} */ (plates[0]).image);
    const image = alone?.image ?? overprint(inks.filter(({ on }) => on.checked), size, step);
    show("after", [{ name: "", image, isHalftone: step.screen !== "none" }]);
  };
  byId("plates").replaceChildren(view, ...switches);
  byId("plates").onchange = draw;
  draw();
}

/**
 * Lays each ink in turn, as the manual's model does: an opaque one hides what is below, and any other filters it.
 * @param {Ink[]} inks
 * @param {{width: number, height: number}} size
 * @param {Step} step
 */
function overprint(inks, { width, height }, { paper = "#ffffff", negative }) {
  const canvas = element("canvas", { width, height });
  const context = contextOf(canvas);
  context.fillStyle = asHex(paper);
  context.fillRect(0, 0, width, height);
  const print = context.getImageData(0, 0, width, height);
  for (const { plate, color, opacity } of inks) {
    const solid = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
    forEachRow(plate.image, (row, y) => {
      const below = print.data.subarray(y * row.length);
      for (let at = 0; at < row.length; at += 4) {
        const coverage = (negative ? (row[at] ?? 0) : 255 - (row[at] ?? 0)) / 255;
        for (let channel = 0; coverage && channel < 3; channel++) {
          const level = below[at + channel] ?? 0;
          const inked = (solid[channel] ?? 0) * (opacity + ((1 - opacity) * level) / 255);
          below[at + channel] = level + coverage * (inked - level);
        }
      }
    });
  }
  context.putImageData(print, 0, 0);
  return canvas;
}
