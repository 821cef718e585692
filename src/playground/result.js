// An answer on the page: its picture or text, report, timings and download.

import { byId, element, withCode } from "./dom.js";
import { showPlates } from "./plates.js";
import { preview, stepsOf } from "./preview.js";
import { backdropOf, show } from "./viewer.js";

/** @import { Answer, Call, Sending } from "./api.js" */

const download = byId("download", HTMLAnchorElement);

/**
 * @param {Call} call
 * @param {Answer} answer
 * @param {Sending} sending
 */
export async function showAnswer(call, answer, sending) {
  const { body, fileName, report, timings } = answer;
  const content = body.type === "application/json" ? indented(JSON.parse(await body.text())) : await preview(call, answer, sending);
  sending.signal.throwIfAborted();
  clearAnswer();
  const steps = stepsOf(call);
  const last = steps.at(-1);
  if (typeof content === "string") show("after", content);
  else if (last?.op === "halftone/separations" && !last.preview) {
    showPlates(content.pictures, last, report.inks ?? report.steps?.at(-1)?.inks ?? []);
  } else {
    const isHalftone = steps.some(({ op }) => /^(dither|halftone|threshold)\//.test(op));
    show("after", content.pictures.map((picture) => ({ ...picture, isHalftone, backdrop: backdropOf(steps) })));
  }
  byId("note").textContent = typeof content === "string" ? "" : content.note;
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
  for (const id of ["status", "note", "plates", "warnings", "report", "timings"]) byId(id).replaceChildren();
}

/**
 * JSON with each flat list on one line.
 * @param {unknown} value
 */
function indented(value) {
  return JSON.stringify(value, null, 2).replace(/\[\n[^[\]{}]*\n\s*\]/g, (list) => list.replace(/,\n\s*/g, ", ").replace(/\n\s*/g, ""));
}
