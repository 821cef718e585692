// Shrinks a halftone through a Gaussian low-pass filter. A browser's own scaling skips pixels, which makes moiré.

import { element } from "./dom.js";

/** In pixels of the result. At its highest frequency a sixth of a screen's contrast is left, and of aliases far less. */
const SIGMA = 0.6;
const STRIP_ROWS = 256;

/** @typedef {HTMLImageElement | HTMLCanvasElement} Drawable */

/** @param {Drawable} image */
export function sizeOf(image) {
  return "naturalWidth" in image ? { width: image.naturalWidth, height: image.naturalHeight } : { width: image.width, height: image.height };
}

/**
 * Gives `work` each row as RGBA. A canvas of all of them could be more than a browser allows.
 * @param {Drawable} image
 * @param {(row: Uint8ClampedArray, y: number) => void} work
 */
export function forEachRow(image, work) {
  const { width, height } = sizeOf(image);
  const strip = contextOf(element("canvas", { width, height: STRIP_ROWS }));
  for (let top = 0; top < height; top += STRIP_ROWS) {
    strip.clearRect(0, 0, width, STRIP_ROWS);
    strip.drawImage(image, 0, -top, width, height);
    const { data } = strip.getImageData(0, 0, width, STRIP_ROWS);
    for (let y = 0; y < Math.min(STRIP_ROWS, height - top); y++) work(data.subarray(4 * width * y, 4 * width * (y + 1)), top + y);
  }
}

/** @param {HTMLCanvasElement} canvas */
export function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
}

/**
 * @param {Drawable} image
 * @param {number} scale Below 1.
 */
export function averaged(image, scale) {
  const source = sizeOf(image);
  const [width = 1, height = 1] = [source.width, source.height].map((side) => Math.max(1, Math.round(side * scale)));
  const [across, down] = [taps(source.width, width), taps(source.height, height)];
  // Colors are weighted by their alpha.
  const [sums, line] = [new Float32Array(4 * width * height), new Float32Array(4 * width)];
  forEachRow(image, (row, y) => {
    across.forEach(({ first, weights }, x) => {
      let red = 0, green = 0, blue = 0, alpha = 0;
      for (let tap = 0, at = 4 * first; tap < weights.length; tap++, at += 4) {
        const weight = (weights[tap] ?? 0) * (row[at + 3] ?? 0);
        red += weight * (row[at] ?? 0);
        green += weight * (row[at + 1] ?? 0);
        blue += weight * (row[at + 2] ?? 0);
        alpha += weight;
      }
      line[4 * x] = red;
      line[4 * x + 1] = green;
      line[4 * x + 2] = blue;
      line[4 * x + 3] = alpha;
    });
    down.forEach(({ first, weights }, target) => {
      const weight = y >= first && y < first + weights.length ? weights[y - first] : 0;
      if (!weight) return;
      const own = sums.subarray(target * line.length);
      for (let at = 0; at < line.length; at++) own[at] = (own[at] ?? 0) + weight * (line[at] ?? 0);
    });
  });
  const result = new ImageData(width, height);
  sums.forEach((sum, at) => (result.data[at] = at % 4 === 3 ? sum : sum / (sums[at | 3] || 1)));
  const canvas = element("canvas", { width, height });
  contextOf(canvas).putImageData(result, 0, 0);
  return canvas;
}

/**
 * For each of `to` pixels, the weights of those among `from` that it averages.
 * @param {number} from
 * @param {number} to
 */
function taps(from, to) {
  const sigma = (SIGMA * from) / to;
  return Array.from({ length: to }, (_, index) => {
    const center = ((index + 0.5) * from) / to - 0.5;
    const first = Math.max(0, Math.ceil(center - 3 * sigma));
    const length = Math.min(from - 1, Math.floor(center + 3 * sigma)) - first + 1;
    const bell = Float32Array.from({ length }, (_, tap) => Math.exp(-0.5 * ((first + tap - center) / sigma) ** 2));
    const total = bell.reduce((sum, weight) => sum + weight);
    return { first, weights: bell.map((weight) => weight / total) };
  });
}
