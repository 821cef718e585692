// The list of steps, and the request that it stands for.

import { operationNamed, operations } from "./catalog.js";
import { element, withCode } from "./dom.js";
import { Fields } from "./fields.js";

/** @import { Call, Problem, Settings, Step } from "./api.js" */

export class Steps {
  /** @type {StepForm[]} */
  #steps = [];

  /** @param {HTMLElement} list Fires `input` whenever the steps change. */
  constructor(list) {
    this.list = list;
  }

  /** @param {Step[]} steps */
  load(steps) {
    this.#steps = steps.map(({ op, ...values }) => this.#form(op, values));
    this.#changed();
  }

  /**
   * Replaces a step, or adds one at the end.
   * @param {string} name
   * @param {Record<string, unknown>} [values]
   */
  put(name, values, index = this.#steps.length) {
    const step = this.#form(name, values);
    step.takeFilesOf(this.#steps[index]);
    this.#steps[index] = step;
    this.#changed();
    step.select.focus();
  }

  /**
   * @param {string} name
   * @param {Record<string, unknown>} [values]
   */
  #form(name, values) {
    const step = new StepForm(name, values);
    step.up.onclick = () => this.#move(step, -1, step.up);
    step.down.onclick = () => this.#move(step, 1, step.down);
    step.remove.onclick = () => {
      const index = this.#steps.indexOf(step);
      this.#steps.splice(index, 1);
      this.#changed();
      this.#steps.at(Math.min(index, this.#steps.length - 1))?.select.focus();
    };
    return step;
  }

  /**
   * @param {StepForm} step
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

  /** The steps, and their extra files. Each step gets parts of its own, such as `other2`. */
  withFiles() {
    /** @type {Record<string, File>} */
    const files = {};
    const steps = this.#steps.map(({ operation, fields }, index) => {
      const values = fields.values();
      for (const [name, file] of fields.files()) {
        values[name] = `${name}${index + 1}`;
        files[`${name}${index + 1}`] = file;
      }
      return { op: operation.name, ...values };
    });
    return { steps, files };
  }

  /** @returns {Settings["steps"]} */
  values() {
    return this.#steps.map(({ operation, fields }) => ({ op: operation.name, ...fields.values() }));
  }

  /**
   * @param {File} image
   * @param {Record<string, unknown>} common
   * @returns {Call}
   */
  call(image, common) {
    const [first, ...rest] = this.#steps;
    if (!first || rest.length) {
      const { steps, files } = this.withFiles();
      return { route: "pipeline", params: { steps, ...common }, files: { image, ...files } };
    }
    const { operation, fields } = first;
    if (operation.input === "nothing") return { route: operation.name, params: fields.values(), files: {} };
    return { route: operation.name, params: { ...fields.values(), ...common }, files: { image, ...Object.fromEntries(fields.files()) } };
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

class StepForm {
  up = element("button", { type: "button", ariaLabel: "Move up", title: "Move up" }, "↑");
  down = element("button", { type: "button", ariaLabel: "Move down", title: "Move down" }, "↓");
  remove = element("button", { type: "button", ariaLabel: "Remove", title: "Remove" }, "×");
  error = element("p", { className: "error", role: "alert" });
  #body = element("div");

  /**
   * @param {string} name
   * @param {Record<string, unknown>} [values]
   */
  constructor(name, values) {
    const families = Map.groupBy(operations, (operation) => operation.name.split("/")[0]);
    const groups = [...families].map(([label, members]) =>
      element("optgroup", { label }, ...members.map((operation) => new Option(operation.name))),
    );
    this.select = element("select", {}, ...groups);
    this.operation = operationNamed(name);
    this.select.value = this.operation.name;
    this.fields = this.#showForm(values);
    this.select.oninput = () => {
      this.operation = operationNamed(this.select.value);
      this.fields = this.#showForm();
    };
    const head = element("div", { className: "step-head" }, this.select, this.up, this.down, this.remove);
    this.element = element("li", { className: "step" }, head, this.error, this.#body);
  }

  /** @param {StepForm} [other] */
  takeFilesOf(other) {
    for (const [name, file] of other?.fields.files() ?? []) {
      const [field, transfer] = [this.fields.fields.find((field) => field.name === name), new DataTransfer()];
      transfer.items.add(file);
      if (field && "files" in field.input) field.input.files = transfer.files;
    }
  }

  /** @param {Record<string, unknown>} [values] */
  #showForm(values) {
    const fields = new Fields(this.operation, values);
    this.#body.replaceChildren(element("p", {}, ...withCode(this.operation.summary)), fields.element);
    return fields;
  }
}
