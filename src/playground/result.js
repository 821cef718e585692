// An answer on the page: its picture or text, report, timings and download.

import { send } from "./api.js";
import { byId, element, withCode } from "./dom.js";
import { loadPicture, show } from "./viewer.js";
import { unzip } from "./zip.js";

/** @import { Answer, Call, Sending } from "./api.js" */

const download = byId("download", HTMLAnchorElement);

/**
 * @param {Call} call
 * @param {Answer} answer
 * @param {Sending} sending
 */
export async function showAnswer(call, { body, fileName, report, timings }, sending) {
  const content = body.type === "application/json" ? indented(JSON.parse(await body.text())) : await preview(call, body, sending);
  sending.signal.throwIfAborted();
  show("after", content);
  clearAnswer();
  Object.assign(download, { href: URL.createObjectURL(body), download: fileName, hidden: false });
  const size = report.width ? `${report.width} × ${report.height}, ` : "";
  byId("status").textContent = `${size}${(body.size / 1000).toFixed(1)} kB ${fileName.split(".").at(-1)?.toUpperCase()}`;
  byId("warnings").append(...report.warnings.map((warning) => element("li", {}, ...withCode(warning))));
  byId("report").textContent = indented(report);
  const stages = timings.split(", ").map((stage) => stage.split(";dur="));
  byId("timings").textContent = stages.map(([name = "", time = ""]) => `${name.padEnd(8)}${time.padStart(8)} ms`).join("\n");
}

export function clearAnswer() {
  URL.revokeObjectURL(download.href);
  download.hidden = true;
  for (const id of ["status", "warnings", "report", "timings"]) byId(id).replaceChildren();
}

/**
 * The result's pictures. A format that browsers don't show is asked for again as PNG.
 * @param {Call} call
 * @param {Blob} body
 * @param {Sending} sending
 */
export async function preview(call, body, sending) {
  try {
    return await pictures(body);
  } catch {
    const params = { ...call.params, format: "png", quality: null, lossless: null, compression: null };
    return pictures((await send({ ...call, params }, sending)).body);
  }
}

/** @param {Blob} body */
async function pictures(body) {
  if (body.type !== "application/zip") return [await loadPicture(body)];
  const files = (await unzip(body)).filter((file) => file.name !== "manifest.json");
  return Promise.all(files.map((file) => loadPicture(file, file.name.replace(/\.\w+$/, ""))));
}

/**
 * JSON with each flat list on one line.
 * @param {unknown} value
 */
function indented(value) {
  return JSON.stringify(value, null, 2).replace(/\[\n[^[\]{}]*\n\s*\]/g, (list) => list.replace(/,\n\s*/g, ", ").replace(/\n\s*/g, ""));
}
