// The before and after panes. 1:1 means one pixel of the image on one pixel of the screen, whatever its density.

import { byId, element } from "./dom.js";

/** @typedef {{name: string, image: HTMLImageElement}} Picture */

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
  const figure = (/** @type {Picture} */ { name, image }) =>
    element("figure", {}, ...(name ? [element("figcaption", {}, name)] : []), image);
  pane.replaceChildren(...(typeof content === "string" ? [element("pre", {}, content)] : content.map(figure)));
  pane.classList.remove("outdated");
  layOut();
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
  const zoom = chosen("zoom");
  byId("moire").hidden = zoom !== "fit";
  for (const pane of [before, after]) {
    for (const image of pane.querySelectorAll("img")) {
      const fitted = Math.min((pane.offsetWidth - 2) / image.naturalWidth, (pane.offsetHeight - 2) / image.naturalHeight);
      const scale = zoom === "fit" ? fitted : Number(zoom) / devicePixelRatio;
      image.style.width = `${image.naturalWidth * scale}px`;
      image.style.height = `${image.naturalHeight * scale}px`;
      image.classList.toggle("reduced", zoom === "fit" && scale * devicePixelRatio < 1);
    }
    scrollTo(pane, place);
  }
}

/**
 * @param {HTMLElement} pane
 * @param {{x: number, y: number}} middle
 */
function scrollTo(pane, { x, y }) {
  if (!pane.querySelector("img")) return;
  pane.scrollTo(x * pane.scrollWidth - pane.clientWidth / 2, y * pane.scrollHeight - pane.clientHeight / 2);
  scrolledByUs.set(pane, `${pane.scrollLeft} ${pane.scrollTop}`);
}

for (const pane of [before, after]) {
  pane.onscroll = () => {
    if (!pane.querySelector("img") || scrolledByUs.get(pane) === `${pane.scrollLeft} ${pane.scrollTop}`) return;
    scrolledByUs.delete(pane);
    place = {
      x: (pane.scrollLeft + pane.clientWidth / 2) / pane.scrollWidth,
      y: (pane.scrollTop + pane.clientHeight / 2) / pane.scrollHeight,
    };
    scrollTo(pane === before ? after : before, place);
  };
  pane.ondragstart = () => false;
  pane.onpointermove = ({ buttons, pointerType, movementX, movementY, target }) => {
    if (buttons === 1 && pointerType === "mouse" && target instanceof HTMLImageElement) pane.scrollBy(-movementX, -movementY);
  };
}
byId("show").onchange = byId("zoom").onchange = window.onresize = layOut;
