// What the service says about itself, fetched once.

/** @import { Operation, Parameter, Settings } from "./api.js" */

/** @param {string} path */
const json = (path) => fetch(path).then((response) => response.json());

const [described, named, builtIn, listed] = await Promise.all([
  json("operations"),
  json("palettes"),
  json("inks"),
  json("presets"),
]);

/** @type {Operation[]} */
export const operations = described.operations;
/** @type {{name: string, colors: string[]}[]} */
export const palettes = named.palettes;
/** @type {{name: string, color: string}[]} */
export const inks = builtIn.inks;
/** @type {{name: string, description: string, settings: Settings}[]} */
export const presets = listed.presets.map((/** @type {Record<string, unknown>} */ { name, description, ...settings }) => {
  delete settings.route;
  return { name, description, settings };
});

const formats = [...new Set(operations.flatMap((operation) => operation.formats))];
/** @type {Parameter[]} */
export const commonParameters = described.common_parameters.map((/** @type {Parameter} */ parameter) => {
  const takers = {
    quality: ["jpeg", "webp", "avif", "pdf"],
    max_bytes: ["jpeg", "webp", "avif"],
    lossless: ["webp"],
    progressive: ["jpeg"],
    compression: ["png", "tiff", "pdf"],
  }[parameter.name];
  const schema = parameter.name === "format" ? { ...parameter.schema, enum: formats } : parameter.schema;
  return { formats: takers, ...parameter, schema };
});

/**
 * Whether two spellings mean one name to the service.
 * @param {unknown} first
 * @param {unknown} second
 */
export function sameName(first, second) {
  const plain = (/** @type {unknown} */ name) =>
    String(name).toLowerCase().replace(/[\s_/-]/g, "").replace("grey", "gray").replace("colour", "color").replace(/^jpg$/, "jpeg").replace(/^tif$/, "tiff");
  return plain(first) === plain(second);
}

/** @param {unknown} name */
export function operationNamed(name) {
  const found = operations.find((operation) => sameName(operation.name, name));
  if (!found) throw new Error(`There is no operation \`${name}\`.`);
  return found;
}
