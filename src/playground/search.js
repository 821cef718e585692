// Finds operations by the words of their names and descriptions.

import { operations } from "./catalog.js";
import { element, withCode } from "./dom.js";

/** @import { Operation } from "./api.js" */

const MOST_SHOWN = 12;

/**
 * @param {string} label
 * @param {(operation: Operation) => void} choose
 */
export function operationSearch(label, choose) {
  const input = element("input", { type: "search", ariaLabel: label, placeholder: label, autocomplete: "off" });
  const [found, count] = [element("div", { className: "found" }), element("p", { className: "hint", role: "status" })];
  const list = () => {
    const matches = matching(input.value);
    found.replaceChildren(...matches.slice(0, MOST_SHOWN).map(choice));
    const more = matches.length > MOST_SHOWN ? `The first ${MOST_SHOWN} of ${matches.length}.` : "";
    count.textContent = input.value.trim() && !matches.length ? "No operation matches." : more;
  };
  /** @param {Operation} operation */
  const choice = (operation) => {
    const onclick = () => {
      input.value = "";
      list();
      choose(operation);
    };
    const summary = element("span", { className: "hint" }, ...withCode(operation.summary));
    return element("button", { type: "button", onclick }, element("b", {}, operation.name), summary);
  };
  input.oninput = (event) => {
    // A search changes no setting.
    event.stopPropagation();
    list();
  };
  input.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    found.querySelector("button")?.click();
  };
  return element("div", { className: "search" }, input, found, count);
}

/**
 * Those that have every word, with the most of them in the name first.
 * @param {string} query
 */
function matching(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const inName = (/** @type {Operation} */ { name }) => words.filter((word) => name.includes(word)).length;
  const hasAll = (/** @type {Operation} */ { name, description }) =>
    words.every((word) => `${name} ${description}`.toLowerCase().includes(word));
  return words.length ? operations.filter(hasAll).sort((a, b) => inName(b) - inName(a)) : [];
}
