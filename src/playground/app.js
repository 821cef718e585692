// Ties the page together: any change sends the request again, and drops the one before it.

import { Problem, send } from "./api.js";
import { byId, withCode } from "./dom.js";
import { Fields } from "./fields.js";
import { clearAnswer, preview, showAnswer } from "./result.js";
import { asCurl, asPython } from "./snippets.js";
import { Steps } from "./steps.js";
import { markOutdated, show } from "./viewer.js";

/** @import { Call, Operation, Parameter, Sending } from "./api.js" */

const TYPING_PAUSE_MS = 200;

const [/** @type {{operations: Operation[], common_parameters: Parameter[]}} */ catalog, sample] = await Promise.all([
  fetch("operations").then((response) => response.json()),
  fetch("sample.png").then((response) => response.blob()),
]);

const key = byId("key", HTMLInputElement);
const picker = byId("file", HTMLInputElement);
const progress = byId("progress", HTMLProgressElement);
const steps = new Steps(byId("steps"), catalog.operations);
const common = new Fields(catalog.common_parameters.map(withEveryFormat));

let image = new File([sample], "sample.png", { type: sample.type });
/** @type {File | undefined} */
let shownImage;
let current = new AbortController();

/** @param {Parameter} parameter */
function withEveryFormat(parameter) {
  const formats = new Set(catalog.operations.flatMap((/** @type {Operation} */ operation) => operation.formats));
  return parameter.name === "format" ? { ...parameter, schema: { ...parameter.schema, enum: [...formats] } } : parameter;
}

function runSoon() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  byId("stage").ariaBusy = "true";
  progress.removeAttribute("value");
  setTimeout(() => signal.aborted || run({ key: key.value.trim(), signal, onUpload: showUpload }), TYPING_PAUSE_MS);
}

/** @param {Sending} sending */
async function run(sending) {
  const call = steps.call(image, common.values());
  try {
    const [, answer] = await Promise.all([showImage(sending), send(call, sending)]);
    await showAnswer(call, answer, sending);
    clearErrors();
    showSnippets(call, `result.${answer.fileName.split(".").at(-1)}`);
  } catch (error) {
    if (sending.signal.aborted) return;
    clearErrors();
    clearAnswer();
    markOutdated();
    showSnippets(call, "result");
    showError(error);
  }
  byId("stage").ariaBusy = "false";
}

/** @param {Sending} sending */
async function showImage(sending) {
  if (shownImage === image) return;
  byId("file-name").textContent = image.name;
  const call = { route: "convert/format", params: {}, files: { image } };
  // If the file can't be read, the main request says why.
  const pictures = await preview(call, image, { ...sending, onUpload: undefined }).catch(() => []);
  sending.signal.throwIfAborted();
  show("before", pictures);
  shownImage = pictures.length ? image : undefined;
}

/** @param {number} share */
function showUpload(share) {
  if (share < 1) progress.value = share;
  else progress.removeAttribute("value");
}

/**
 * @param {Call} call
 * @param {string} output
 */
function showSnippets(call, output) {
  const hasKey = !byId("key-section").hidden;
  byId("curl").textContent = asCurl(call, output, hasKey);
  byId("python").textContent = asPython(call, output, hasKey);
}

/** @param {unknown} error */
function showError(error) {
  const message = error instanceof Error ? error.message : String(error);
  byId("status").textContent = "Not processed";
  if (error instanceof Problem && error.status === 401) {
    byId("key-section").hidden = false;
    byId("key-error").textContent = key.value ? "The server doesn't accept this key." : "This server needs its API key.";
    key.focus();
  } else if (!(error instanceof Problem && (steps.showError(error) || common.showError(error.param, message)))) {
    byId("error").append(...withCode(message));
  }
}

function clearErrors() {
  steps.clearErrors();
  common.clearErrors();
  for (const id of ["error", "key-error"]) byId(id).replaceChildren();
}

/** @param {FileList | null | undefined} files */
function takeImage(files) {
  if (!files?.[0]) return;
  image = files[0];
  runSoon();
}

byId("output-fields").append(common.element);
byId("controls").oninput = runSoon;
byId("controls").onsubmit = (event) => event.preventDefault();
byId("add-step").onclick = () => steps.add("convert/format").select.focus();
byId("pick").onclick = () => picker.click();
picker.onchange = () => {
  takeImage(picker.files);
  // Lets the same file be chosen again after it has been edited.
  picker.value = "";
};
document.onpaste = (event) => takeImage(event.clipboardData?.files);
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  document.body.classList.remove("dropping");
  if (event.target instanceof HTMLInputElement && event.target.type === "file") return;
  event.preventDefault();
  takeImage(event.dataTransfer?.files);
};
for (const button of document.querySelectorAll("article button")) {
  button.addEventListener("click", async () => {
    const snippet = byId(button.getAttribute("data-copy") ?? "");
    // The clipboard exists only on secure origins; the selection works everywhere.
    getSelection()?.selectAllChildren(snippet);
    await navigator.clipboard?.writeText(snippet.textContent ?? "");
  });
}
steps.add("dither/floyd-steinberg");
