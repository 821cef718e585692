// The user's file: choosing it, showing it, and turning its pages.

import { send } from "./api.js";
import { byId } from "./dom.js";
import { firstPage, picturesIn } from "./preview.js";
import { sampleFor } from "./samples.js";
import { show } from "./viewer.js";

/** @import { Sending, Step } from "./api.js" */

const picker = byId("file", HTMLInputElement);

/** @type {File | undefined} */
let chosen;
let page = 1;
/** @type {{image: File, reading: string} | undefined} */
let shown;

/** @param {Step[]} steps */
export function imageFor(steps) {
  return chosen ?? sampleFor(steps);
}

/**
 * @param {() => void} onFile
 * @param {(page: number | undefined) => void} onPage
 */
export function watchSource(onFile, onPage) {
  /** @param {FileList | null | undefined} files */
  const take = (files) => {
    if (!files?.[0]) return;
    chosen = files[0];
    byId("file-name").textContent = chosen.name;
    onFile();
  };
  byId("pick").onclick = () => picker.click();
  picker.onchange = () => {
    take(picker.files);
    // Lets the same file be chosen again after it has been edited.
    picker.value = "";
  };
  document.onpaste = (event) => take(event.clipboardData?.files);
  document.ondragover = (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  };
  document.ondragleave = () => document.body.classList.remove("dropping");
  document.ondrop = (event) => {
    document.body.classList.remove("dropping");
    if (event.target instanceof HTMLInputElement && event.target.type === "file") return;
    event.preventDefault();
    take(event.dataTransfer?.files);
  };
  for (const [id, step] of /** @type {const} */ ([["previous-page", -1], ["next-page", 1]])) {
    // A disabled button would lose the keyboard's focus.
    byId(id).onclick = () => byId(id).ariaDisabled === "true" || onPage(page + step);
  }
  byId("all-pages").onclick = () => onPage(undefined);
}

/**
 * @param {File} image
 * @param {Record<string, unknown>} common
 * @param {Sending} sending
 */
export async function showSource(image, { page: choice, password, box, salvage, input_range }, sending) {
  page = firstPage(choice);
  byId("all-pages").hidden = choice === undefined;
  const params = { password, box, salvage, input_range };
  const reading = JSON.stringify([page, params]);
  if (shown?.image === image && shown.reading === reading) return;

  const ask = async (/** @type {string} */ route, more = {}) =>
    (await send({ route, params: { ...params, ...more }, files: { image } }, { ...sending, onUpload: undefined })).body;
  const converted = async () => picturesIn(await ask("convert/format", { format: "png", page }));
  // If the file can't be read, the main request says why.
  const [pictures, pages] = await Promise.all([
    (page === 1 ? picturesIn(image).catch(converted) : converted()).catch(() => []),
    ask("analyze/info").then(async (body) => Number(JSON.parse(await body.text()).pages), () => 1),
  ]);
  sending.signal.throwIfAborted();
  show("before", pictures);
  shown = pictures.length ? { image, reading } : undefined;
  byId("pages").hidden = !(pages > 1);
  byId("page").textContent = `Page ${page} of ${pages}`;
  byId("previous-page").ariaDisabled = String(page <= 1);
  byId("next-page").ariaDisabled = String(page >= pages);
}
