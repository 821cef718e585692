// A form made from parameters' schemas. The server does all checking, and its errors are shown beside the field.

import { element, withCode } from "./dom.js";

/** @import { Parameter, Schema } from "./api.js" */

let fieldCount = 0;

export class Fields {
  /**
   * @param {Parameter[]} parameters
   * @param {string[]} parts The parameters that are files.
   */
  constructor(parameters, parts = []) {
    this.fields = parameters.map((parameter) => new Field(parameter, parts.includes(parameter.name)));
    this.element = element("div", {}, ...this.fields.map((field) => field.element));
  }

  /** The values that differ from their defaults. */
  values() {
    const entries = this.fields.map((field) => /** @type {const} */ ([field.name, field.value()]));
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  /** @returns {[string, File][]} */
  files() {
    return this.fields.flatMap(({ name, input }) => ("files" in input && input.files?.[0] ? [[name, input.files[0]]] : []));
  }

  /**
   * @param {string | undefined} name
   * @param {string} message
   * @returns {boolean} Whether there is such a field.
   */
  showError(name, message) {
    const field = this.fields.find((field) => field.name === name);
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
  constructor({ name, schema, allowed }, isFile) {
    const id = `field-${fieldCount++}`;
    this.name = name;
    this.schema = schema;
    /** @type {HTMLInputElement | HTMLSelectElement} */
    this.input = control(schema, isFile);
    Object.assign(this.input, { id, name, title: allowed.replaceAll("`", "") });
    this.input.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
    this.error = element("p", { id: `${id}-error`, className: "error", role: "alert" });
    const [hint = ""] = (schema.description ?? "").split("\n\n");
    this.element = element(
      "div",
      { className: "field" },
      element("label", { htmlFor: id }, name),
      this.input,
      this.error,
      element("p", { id: `${id}-hint`, className: "hint" }, ...withCode(hint)),
    );
    if (this.input.type === "text" && suggestions(schema).length) {
      this.input.setAttribute("list", `${id}-list`);
      this.element.append(element("datalist", { id: `${id}-list` }, ...suggestions(schema).map((text) => new Option(text))));
    }
  }

  /** @returns {unknown} */
  value() {
    const { input, schema } = this;
    if (input.type === "file") return undefined;
    const text = "checked" in input && input.type === "checkbox" ? String(input.checked) : input.value.trim();
    if (text === "" || text === asText(schema.default)) return undefined;
    try {
      // Where text is allowed, digits may be a color.
      return schema.type === "string" || (schema.anyOf && /^\d+$/.test(text)) ? text : JSON.parse(text);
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
 * Starts at the schema's example, which shows the operation's effect.
 * @param {Schema} schema
 * @param {boolean} isFile
 */
function control(schema, isFile) {
  if (isFile) return element("input", { type: "file" });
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
