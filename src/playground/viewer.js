// The before and after panes. 1:1 means one pixel of the image on one pixel of the screen, whatever its density.

import { averaged, sizeOf } from "./average.js";
import { asHex } from "./colors.js";
import { byId, element } from "./dom.js";

/** @import { Step } from "./api.js" */
/** @import { Drawable } from "./average.js" */
/** @typedef {{name: string, image: Drawable, isHalftone?: boolean, backdrop?: string}} Picture */

/** @type {Map<HTMLElement, Picture[]>} */
const pictures = new Map();
const before = byId("before");
const after = byId("after");

/**
 * Rejects if the browser can't show the file.
 * @param {Blob} file
 * @returns {Promise<Picture>}
 */
export async function loadPicture(file, name = "") {
  const image = element("img", { src: URL.createObjectURL(file), alt: name });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  return { name, image };
}

/**
 * @param {"before" | "after"} side
 * @param {Picture[] | string} content Pictures, or text.
 */
export function show(side, content) {
  const pane = byId(side);
  pictures.set(pane, typeof content === "string" ? [] : content);
  pane.replaceChildren(...(typeof content === "string" ? [element("pre", {}, content)] : []));
  pane.classList.remove("outdated");
  layOut();
}

/**
 * The garment that a transfer's clear pixels show.
 * @param {Step[]} steps
 */
export function backdropOf(steps) {
  const transfer = steps.find(({ op }) => op === "halftone/knockout");
  return transfer ? asHex(transfer.paper ?? "black") : "";
}

export function markOutdated() {
  after.classList.add("outdated");
}

/** The middle of the view, as shares of the width and height. Both panes follow it. */
let place = { x: 0.5, y: 0.5 };
/** @type {WeakMap<HTMLElement, string>} */
const scrolledByUs = new WeakMap();

/** @param {string} id */
function chosen(id) {
  return byId(id).querySelector(":checked")?.getAttribute("value");
}

function layOut() {
  before.hidden = chosen("show") === "after";
  after.hidden = chosen("show") === "before";
  for (const [pane, own] of pictures) {
    if (own.length && pane.offsetWidth) pane.replaceChildren(...own.map((picture) => figure(picture, pane, own.length)));
    scrollTo(pane, place);
  }
}

/** @type {WeakMap<Drawable, {scale: number, canvas: HTMLCanvasElement}>} */
const lastAveraged = new WeakMap();

/**
 * A halftone is enlarged only by whole factors and reduced only by averaging, since any other scaling makes moiré.
 * @param {Picture} picture
 * @param {HTMLElement} pane
 * @param {number} count The pictures that share the pane.
 */
function figure({ name, image, isHalftone, backdrop = "" }, pane, count) {
  const [{ width, height }, zoom, columns] = [sizeOf(image), chosen("zoom"), Math.ceil(Math.sqrt(count))];
  const [across, down] = [pane.offsetWidth / columns - (count > 1 ? 12 : 2), pane.offsetHeight / Math.ceil(count / columns) - (name ? 32 : 2)];
  let scale = zoom === "fit" ? devicePixelRatio * Math.min(across / width, down / height) : Number(zoom);
  if (isHalftone && scale > 1) scale = Math.floor(scale);
  if (isHalftone && scale < 1 && lastAveraged.get(image)?.scale !== scale) lastAveraged.set(image, { scale, canvas: averaged(image, scale) });
  const canvas = isHalftone && scale < 1 ? lastAveraged.get(image)?.canvas : undefined;
  const shown = canvas ?? image;
  shown.style.width = `${(canvas?.width ?? width * scale) / devicePixelRatio}px`;
  shown.style.height = `${(canvas?.height ?? height * scale) / devicePixelRatio}px`;
  shown.style.background = backdrop;
  shown.classList.toggle("reduced", !canvas && scale < 2 && scale !== 1);
  return element("figure", {}, ...(name ? [element("figcaption", {}, name)] : []), shown);
}

/**
 * @param {HTMLElement} pane
 * @param {{x: number, y: number}} middle
 */
function scrollTo(pane, { x, y }) {
  if (!pane.querySelector("figure")) return;
  pane.scrollTo(x * pane.scrollWidth - pane.clientWidth / 2, y * pane.scrollHeight - pane.clientHeight / 2);
  scrolledByUs.set(pane, `${pane.scrollLeft} ${pane.scrollTop}`);
}

for (const pane of [before, after]) {
  pane.onscroll = () => {
    if (!pane.querySelector("figure") || scrolledByUs.get(pane) === `${pane.scrollLeft} ${pane.scrollTop}`) return;
    scrolledByUs.delete(pane);
    place = {
      x: (pane.scrollLeft + pane.clientWidth / 2) / pane.scrollWidth,
      y: (pane.scrollTop + pane.clientHeight / 2) / pane.scrollHeight,
    };
    scrollTo(pane === before ? after : before, place);
  };
  pane.ondragstart = () => false;
  pane.onpointermove = ({ buttons, pointerType, movementX, movementY, target }) => {
    if (buttons === 1 && pointerType === "mouse" && target !== pane) pane.scrollBy(-movementX, -movementY);
  };
}
byId("show").onchange = byId("zoom").onchange = window.onresize = layOut;
