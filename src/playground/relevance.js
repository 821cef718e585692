// Which parameters a form shows first, and which have no effect with the current choices.

/** @import { Parameter } from "./api.js" */
/** @typedef {Record<string, unknown>} Values With their defaults. */

const RARE = new Set(
  `absolute angles background black_point_compensation border box correlate depth device_width distance dot dpi filter
  formula gcr height_in height_mm ink_limit input_range intent invert_bits invert_plane keep_alpha keep_black linear
  max_iterations min_dot mirror negative password per_channel preview profile range salvage scale_x scale_y seed spots
  trap_mm unify width_in band_height gray max_bytes metadata progressive`.split(/\s+/),
);

/** @param {Parameter} parameter */
export function isRare({ name, required }) {
  return RARE.has(name) && !required;
}

/** @param {Values} values */
export const isGrayPalette = ({ palette = "bw" }) => /^(bw|gr[ae]y\W?\d+)$/i.test(String(palette));
/** @param {Values} values */
const isAm = ({ screen = "am" }) => screen === "am";
/** @param {Values} values */
const isNoise = ({ screen = "fm" }) => screen === "fm" || screen === "diffusion";
/** @param {Values} values */
const isLossy = ({ lossless, format }) => !lossless || format !== "webp";
/** @param {Values} values */
const isProcess = ({ inks }) => !inks;
/** @param {Values} values */
const hasProfile = ({ press, profile }) => press || profile instanceof File;

/**
 * A rule for each of several ways to say one thing: it applies if it is in use, or if no other is.
 * @param {string[][]} ways
 * @returns {Record<string, (values: Values) => unknown>}
 */
function oneOf(...ways) {
  const isUsed = (/** @type {string[]} */ way, /** @type {Values} */ values) => way.some((name) => values[name] !== undefined);
  const rule = (/** @type {string[]} */ way) => (/** @type {Values} */ values) =>
    isUsed(way, values) || !ways.some((other) => isUsed(other, values));
  return Object.fromEntries(ways.flatMap((way) => way.map((name) => [name, rule(way)])));
}

/** @type {[RegExp, Record<string, (values: Values) => unknown>][]} */
const RULES = [
  [/^(dither|quantize)\//, {
    distance: (values) => !isGrayPalette(values),
    threshold: ({ palette }) => palette === "bw",
    other: ({ palette }) => palette === "other",
  }],
  [/^dither\/pattern/, oneOf(["size"], ["matrix"])],
  [/^halftone\//, { ...oneOf(["width_mm"], ["width_in"]), ...oneOf(["height_mm"], ["height_in"]) }],
  [/^halftone\/separations|^convert\/cmyk/, {
    lpi: isAm,
    dot: isAm,
    angles: (values) => isAm(values) && isProcess(values),
    dot_size: isNoise,
    seed: isNoise,
    min_dot: ({ screen }) => screen !== "none",
    spots: isProcess,
    press: (values) => isProcess(values) && !(values.profile instanceof File),
    profile: (values) => isProcess(values) && !values.press,
    keep_black: isProcess,
    black_point_compensation: isProcess,
    formula: (values) => isProcess(values) && !hasProfile(values),
    gcr: (values) => isProcess(values) && !hasProfile(values),
    paper: ({ inks }) => inks,
    underbase: ({ inks }) => inks,
    choke_mm: ({ inks, underbase }) => inks && underbase,
  }],
  [/^(filter|morphology)\//, { fill: ({ border = "constant" }) => border === "constant" }],
  [/^histogram\/equalize/, { clip_limit: ({ tiles }) => tiles }],
  [/^tone\/lut/, oneOf(["table"], ["points"])],
  [/^arithmetic\/(add|subtract|multiply|divide)/, {
    other: ({ value }) => value === undefined,
    unify: ({ value }) => value === undefined,
  }],
  [/^geometry\/resize/, {
    ...oneOf(["width", "height"], ["scale"], ["scale_x", "scale_y"], ["output_dpi"]),
    fit: ({ width, height }) => width && height,
    fill: ({ width, height, fit }) => width && height && fit === "contain",
    gravity: ({ width, height, fit }) => width && height && (fit === "cover" || fit === "contain"),
    linear: ({ filter }) => filter !== "nearest",
  }],
  [/^geometry\/copy/, { fill: ({ to_x, to_y }) => to_x === undefined && to_y === undefined }],
  [/^geometry\/unify/, { fill: ({ method }) => method === "pad" }],
  [/^$/, { invert_plane: ({ layout }) => layout === "planes", quality: isLossy, max_bytes: isLossy }],
];

/**
 * @param {string} operation Empty for the common parameters.
 * @param {Parameter} parameter
 * @param {Values} values
 */
export function applies(operation, { name, formats }, values) {
  const isForFormat = !formats || formats.includes(String(values.format ?? "png"));
  const holds = (/** @type {typeof RULES[0]} */ [operations, rules]) =>
    !operations.test(operation) || !Object.hasOwn(rules, name) || rules[name]?.(values);
  return isForFormat && RULES.every(holds);
}
