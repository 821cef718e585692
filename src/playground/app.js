// Ties the page together: any change sends the request again, and drops the one before it.

import { addressOf, readAddress } from "./address.js";
import { Problem, send } from "./api.js";
import { commonParameters } from "./catalog.js";
import { compareDithers } from "./compare.js";
import { byId, withCode } from "./dom.js";
import { Fields } from "./fields.js";
import { drawJobs } from "./jobs.js";
import { clearAnswer, showAnswer } from "./result.js";
import { operationSearch } from "./search.js";
import { asCurl, asPython } from "./snippets.js";
import { imageFor, showSource, watchSource } from "./source.js";
import { Steps } from "./steps.js";
import { markOutdated } from "./viewer.js";

/** @import { Call, Sending } from "./api.js" */

const TYPING_PAUSE_MS = 200;
const COMMON = { name: "", parameters: commonParameters, parts: [] };

const key = byId("key", HTMLInputElement);
const progress = byId("progress", HTMLProgressElement);
const steps = new Steps(byId("steps"));

let common = new Fields(COMMON);
/** @type {string | undefined} */
let job;
let current = new AbortController();

/** Shows the jobs, or the settings that the address holds. */
function followAddress() {
  let isEditing = false;
  byId("address-error").replaceChildren();
  try {
    const address = readAddress();
    if (address) {
      const { steps: listed, ...shared } = address.settings;
      common = new Fields(COMMON, shared);
      steps.load(listed);
      job = address.job;
      isEditing = true;
    }
  } catch (error) {
    byId("address-error").append(...withCode(`The address's settings can't be used. ${messageOf(error)}`));
  }
  byId("output-fields").replaceChildren(common.element);
  byId("jobs").hidden = isEditing;
  byId("editor").hidden = byId("all-jobs").hidden = !isEditing;
  byId("job-name").textContent = job ?? "Your own steps";
  markOutdated();
  runSoon();
}

function runSoon() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  const view = byId("editor").hidden ? byId("jobs") : byId("stage");
  view.ariaBusy = "true";
  progress.removeAttribute("value");
  setTimeout(async () => {
    const sending = { key: key.value.trim(), signal, onUpload: showUpload };
    if (!signal.aborted) await (byId("editor").hidden ? runJobs(sending) : run(sending));
    if (!signal.aborted) view.ariaBusy = "false";
  }, TYPING_PAUSE_MS);
}

/** @param {Sending} sending */
async function runJobs(sending) {
  clearErrors();
  await drawJobs(sending).catch((error) => sending.signal.aborted || showError(error));
}

/** @param {Sending} sending */
async function run(sending) {
  history.replaceState(null, "", addressOf({ steps: steps.values(), ...common.values() }, job));
  const image = imageFor(steps.values());
  const call = steps.call(image, common.values());
  try {
    const [, answer] = await Promise.all([showSource(image, common.values(), sending), send(call, sending)]);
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
}

/** @param {unknown} error */
function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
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
  const message = messageOf(error);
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

byId("controls").oninput = key.oninput = runSoon;
byId("controls").onsubmit = (event) => event.preventDefault();
byId("add-step").onclick = () => steps.put("convert/format");
byId("add-step").before(operationSearch("Search for a step to add", ({ name }) => steps.put(name)));
byId("job-list").before(
  operationSearch("Or search the operations", ({ name: op, parameters }) => {
    const examples = parameters.filter(({ schema }) => schema.examples).map(({ name, schema }) => [name, schema.examples?.[0]]);
    location.hash = addressOf({ steps: [{ op, ...Object.fromEntries(examples) }] });
  }),
);
byId("compare").onclick = () => {
  const { steps: listed, files } = steps.withFiles();
  compareDithers({ steps: listed, ...common.values() }, { image: imageFor(listed), ...files }, key.value.trim(), (index, { op, ...values }) =>
    steps.put(op, values, index),
  );
};
watchSource(
  () => {
    // A page of the last file may not be in this one.
    if (!byId("pages").hidden) common.set("page", undefined);
    runSoon();
  },
  (page) => common.set("page", page),
);
for (const button of document.querySelectorAll("article button")) {
  button.addEventListener("click", async () => {
    const snippet = byId(button.getAttribute("data-copy") ?? "");
    // The clipboard exists only on secure origins; the selection works everywhere.
    getSelection()?.selectAllChildren(snippet);
    await navigator.clipboard?.writeText(snippet.textContent ?? "");
  });
}
window.onhashchange = () => {
  followAddress();
  scrollTo(0, 0);
  byId(byId("editor").hidden ? "jobs-title" : "job-name").focus();
};
followAddress();
