// The list of steps, and the request that it stands for.

import { element, withCode } from "./dom.js";
import { Fields } from "./fields.js";

/** @import { Call, Operation, Problem } from "./api.js" */

export class Steps {
  /** @type {Step[]} */
  #steps = [];

  /**
   * @param {HTMLElement} list Fires `input` whenever the steps change.
   * @param {Operation[]} operations
   */
  constructor(list, operations) {
    this.list = list;
    this.operations = operations;
  }

  /** @param {string} name */
  add(name) {
    const step = new Step(this.operations, name);
    step.up.onclick = () => this.#move(step, -1, step.up);
    step.down.onclick = () => this.#move(step, 1, step.down);
    step.remove.onclick = () => {
      const index = this.#steps.indexOf(step);
      this.#steps.splice(index, 1);
      this.#changed();
      this.#steps.at(Math.min(index, this.#steps.length - 1))?.select.focus();
    };
    this.#steps.push(step);
    this.#changed();
    return step;
  }

  /**
   * @param {Step} step
   * @param {number} offset
   * @param {HTMLButtonElement} button
   */
  #move(step, offset, button) {
    const index = this.#steps.indexOf(step);
    this.#steps.splice(index, 1);
    this.#steps.splice(index + offset, 0, step);
    this.#changed();
    (button.disabled ? step.select : button).focus();
  }

  #changed() {
    const last = this.#steps.length - 1;
    this.#steps.forEach((step, index) => {
      step.select.ariaLabel = `Operation of step ${index + 1}`;
      step.up.disabled = index === 0;
      step.down.disabled = index === last;
      step.remove.disabled = last === 0;
    });
    this.list.replaceChildren(...this.#steps.map((step) => step.element));
    this.list.dispatchEvent(new Event("input", { bubbles: true }));
  }

  /**
   * @param {File} image
   * @param {Record<string, unknown>} common
   * @returns {Call}
   */
  call(image, common) {
    const takesImage = this.#steps[0]?.operation.input !== "nothing";
    /** @type {Record<string, File>} */
    const files = takesImage ? { image } : {};
    const steps = this.#steps.map(({ operation, fields }, index) => {
      const values = fields.values();
      for (const [name, file] of fields.files()) {
        // Each of several steps gets a part of its own.
        const part = this.#steps.length > 1 ? `${name}${index + 1}` : name;
        files[part] = file;
        if (part !== name) values[name] = part;
      }
      return { op: operation.name, ...values };
    });
    const shared = takesImage ? common : {};
    const [first, ...rest] = steps;
    if (!first || rest.length) return { route: "pipeline", params: { steps, ...shared }, files };
    const { op, ...own } = first;
    return { route: op, params: { ...own, ...shared }, files };
  }

  /**
   * @param {Problem} problem
   * @returns {boolean} Whether the problem is a step's.
   */
  showError({ step: number, param, message }) {
    const step = this.#steps[(number ?? (this.#steps.length === 1 ? 1 : 0)) - 1];
    if (step?.fields.showError(param, message)) return true;
    if (!step || !number) return false;
    step.error.replaceChildren(...withCode(message));
    return true;
  }

  clearErrors() {
    for (const step of this.#steps) {
      step.error.replaceChildren();
      step.fields.clearErrors();
    }
  }
}

class Step {
  up = element("button", { type: "button", ariaLabel: "Move up", title: "Move up" }, "↑");
  down = element("button", { type: "button", ariaLabel: "Move down", title: "Move down" }, "↓");
  remove = element("button", { type: "button", ariaLabel: "Remove", title: "Remove" }, "×");
  error = element("p", { className: "error", role: "alert" });
  #body = element("div");

  /**
   * @param {Operation[]} operations
   * @param {string} name
   */
  constructor(operations, name) {
    const families = Map.groupBy(operations, (operation) => operation.name.split("/")[0]);
    const groups = [...families].map(([label, members]) =>
      element("optgroup", { label }, ...members.map((operation) => new Option(operation.name))),
    );
    this.select = element("select", {}, ...groups);
    this.select.value = name;
    const chosen = () => /** @type {Operation} */ (operations[this.select.selectedIndex]);
    this.operation = chosen();
    this.fields = this.#showForm();
    this.select.oninput = () => {
      this.operation = chosen();
      this.fields = this.#showForm();
    };
    const head = element("div", { className: "step-head" }, this.select, this.up, this.down, this.remove);
    this.element = element("li", { className: "step" }, head, this.error, this.#body);
  }

  #showForm() {
    const fields = new Fields(this.operation.parameters, this.operation.parts);
    this.#body.replaceChildren(element("p", {}, ...withCode(this.operation.summary)), fields.element);
    return fields;
  }
}
