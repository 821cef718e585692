// A form made from parameters' schemas. The server does all checking, and its errors are shown beside the field.

import { sameName } from "./catalog.js";
import { colorPicker, inkSwatches, paletteSwatches } from "./colors.js";
import { element, withCode } from "./dom.js";
import { applies, isRare } from "./relevance.js";
import { slider } from "./slider.js";

/** @import { Parameter, Schema } from "./api.js" */
/** @typedef {{name: string, set: (value: unknown) => void}} Editing */
/** @typedef {{beside?: HTMLElement, below?: HTMLElement, show: (value: unknown) => void}} Aid Another way to edit a text. */

let fieldCount = 0;

export class Fields {
  /**
   * @param {{name: string, parameters: Parameter[], parts: string[]}} operation `parts` are the parameters that are files.
   * @param {Record<string, unknown>} [values] Without them, fields start at the examples, which show the effect.
   */
  constructor({ name: operation, parameters, parts }, values) {
    this.operation = operation;
    const isLeading = (/** @type {Parameter} */ { name }) => Number(["palette", "inks"].includes(name));
    this.fields = parameters.toSorted((a, b) => isLeading(b) - isLeading(a)).map((parameter) => new Field(parameter, parts.includes(parameter.name)));
    if (values) this.#fill(values);
    const isFolded = (/** @type {Field} */ field) => isRare(field.parameter) && field.value() === undefined;
    const elements = (/** @type {boolean} */ folded) => this.fields.filter((field) => isFolded(field) === folded).map((field) => field.element);
    this.more = element("details", { className: "more" }, element("summary", {}, "More"), ...elements(true));
    this.element = element("div", { oninput: () => this.#refresh() }, ...elements(false), this.more);
    this.#refresh();
  }

  /** @param {Record<string, unknown>} values */
  #fill(values) {
    for (const field of this.fields) field.set(undefined);
    for (const [name, value] of Object.entries(values)) this.#named(name).set(value);
  }

  /** @param {string} name */
  #named(name) {
    const field = this.fields.find((field) => sameName(field.name, name));
    if (!field) throw new Error(`There is no parameter \`${name}\`.`);
    return field;
  }

  /**
   * @param {string} name
   * @param {unknown} value
   */
  set(name, value) {
    this.#named(name).set(value);
    this.#refresh();
  }

  #refresh() {
    const values = Object.fromEntries(this.fields.map((field) => [field.name, field.file() ?? field.value() ?? field.schema.default]));
    for (const field of this.fields) {
      field.element.hidden = !applies(this.operation, field.parameter, values);
      field.aid?.show(values[field.name]);
    }
    this.more.hidden = !this.more.querySelector(".field:not([hidden])");
  }

  #shown() {
    return this.fields.filter((field) => !field.element.hidden);
  }

  /** The values that apply and differ from their defaults. */
  values() {
    const entries = this.#shown().map((field) => /** @type {const} */ ([field.name, field.value()]));
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  /** @returns {[string, File][]} */
  files() {
    return this.#shown().flatMap((field) => {
      const file = field.file();
      return file ? [[field.name, file]] : [];
    });
  }

  /**
   * @param {string | undefined} name
   * @param {string} message
   * @returns {boolean} Whether there is such a field.
   */
  showError(name, message) {
    const field = this.#shown().find((field) => field.name === name);
    field?.showError(message);
    return field !== undefined;
  }

  clearErrors() {
    for (const field of this.fields) field.showError("");
  }
}

class Field {
  /**
   * @param {Parameter} parameter
   * @param {boolean} isFile
   */
  constructor(parameter, isFile) {
    const { name, schema, allowed } = parameter;
    const id = `field-${fieldCount++}`;
    this.parameter = parameter;
    this.name = name;
    this.schema = schema;
    /** @type {HTMLInputElement | HTMLSelectElement} */
    this.input = control(schema, isFile);
    Object.assign(this.input, { id, name, title: allowed.replaceAll("`", "") });
    this.input.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
    this.error = element("p", { id: `${id}-error`, className: "error", role: "alert" });
    this.aid = this.input.type === "text" ? aid({ name, set: (value) => this.set(value) }, schema) : undefined;
    const [hint = ""] = (schema.description ?? "").split("\n\n");
    this.element = element(
      "div",
      { className: "field" },
      element("label", { htmlFor: id }, name),
      element("span", { className: "control" }, this.aid?.beside ?? "", this.input),
      this.aid?.below ?? "",
      this.error,
      element("p", { id: `${id}-hint`, className: "hint" }, ...withCode(hint)),
    );
    if (this.input.type === "text" && suggestions(schema).length) {
      this.input.setAttribute("list", `${id}-list`);
      this.element.append(element("datalist", { id: `${id}-list` }, ...suggestions(schema).map((text) => new Option(text))));
    }
  }

  /** @param {unknown} value Nothing, for the default. */
  set(value) {
    const { input, schema } = this;
    const text = asText(value ?? undefined);
    if (input instanceof HTMLSelectElement) {
      const wanted = text || asText(schema.default);
      // The server judges a value that isn't listed.
      ([...input.options].find((option) => sameName(option.value, wanted)) ?? input.appendChild(new Option(wanted))).selected = true;
    } else if (input.type === "checkbox") input.checked = /^(true|1|on)$/i.test(text || asText(schema.default));
    else if (input.type !== "file") input.value = text;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  }

  file() {
    return "files" in this.input ? this.input.files?.[0] : undefined;
  }

  /** @returns {unknown} */
  value() {
    const { input, schema } = this;
    if (input.type === "file") return undefined;
    const text = "checked" in input && input.type === "checkbox" ? String(input.checked) : input.type === "password" ? input.value : input.value.trim();
    if (text === "" || text === asText(schema.default)) return undefined;
    try {
      // Digits may be a color.
      return schema.type === "string" || (takesColor(schema) && /^\d+$/.test(text)) ? text : JSON.parse(text);
    } catch {
      return text;
    }
  }

  /** @param {string} message */
  showError(message) {
    this.error.replaceChildren(...(message ? withCode(message) : []));
    this.input.ariaInvalid = String(message !== "");
    if (message) this.element.closest("details")?.setAttribute("open", "");
  }
}

/**
 * @param {Editing} editing
 * @param {Schema} schema
 */
function aid(editing, schema) {
  if (editing.name === "palette") return paletteSwatches(editing);
  if (editing.name === "inks") return inkSwatches(editing);
  return takesColor(schema) ? colorPicker(editing) : slider(editing, schema);
}

/**
 * @param {Schema} schema
 * @returns {boolean}
 */
function takesColor({ format, anyOf = [] }) {
  return format === "color" || anyOf.some(takesColor);
}

/**
 * @param {Schema} schema
 * @param {boolean} isFile
 */
function control(schema, isFile) {
  if (isFile) return element("input", { type: "file" });
  if (schema.format === "password") return element("input", { type: "password", autocomplete: "off" });
  const start = asText(schema.examples?.[0] ?? schema.default);
  if (schema.type === "boolean" && "default" in schema) return element("input", { type: "checkbox", checked: start === "true" });
  const choices = schema.type === "boolean" ? [true, false] : schema.enum;
  if (!choices) {
    const value = asText(schema.examples?.[0]);
    return element("input", { type: "text", value, placeholder: asText(schema.default), spellcheck: false, autocapitalize: "off" });
  }
  const select = element("select", {}, ...choices.map((choice) => new Option(asText(choice))));
  if (!("default" in schema)) select.prepend(new Option("(default)", ""));
  select.value = start;
  return select;
}

/**
 * @param {Schema} schema
 * @returns {string[]}
 */
function suggestions({ enum: names = [], examples = [], anyOf = [] }) {
  return [...new Set([...[...names, ...examples].map(asText), ...anyOf.flatMap(suggestions)])];
}

/** @param {unknown} value */
function asText(value) {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}
