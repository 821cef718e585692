// Requests to the service.

/**
 * @typedef {{type?: string, format?: string, description?: string, default?: unknown, enum?: unknown[],
 *   examples?: unknown[], anyOf?: Schema[], minimum?: number, maximum?: number, exclusiveMinimum?: number,
 *   exclusiveMaximum?: number}} Schema
 * @typedef {{name: string, required: boolean, allowed: string, schema: Schema, formats?: string[]}} Parameter
 * @typedef {{name: string, summary: string, description: string, input: string, output: string, formats: string[],
 *   parts: string[], parameters: Parameter[]}} Operation
 * @typedef {{op: string} & Record<string, unknown>} Step
 * @typedef {{steps: Step[]} & Record<string, unknown>} Settings The parameters of a pipeline.
 * @typedef {{route: string, params: Record<string, unknown>, files: Record<string, File>}} Call
 * @typedef {{name: string, color: string}[]} Inks
 * @typedef {{body: Blob, fileName: string, timings: string, report: {width?: number, height?: number, pages?: number,
 *   warnings: string[], inks?: Inks, steps?: {inks?: Inks}[]}}} Answer
 * @typedef {{key: string, signal: AbortSignal, onUpload?: (share: number) => void}} Sending
 */

/** The service's refusal. */
export class Problem extends Error {
  /** @param {{detail: string, status: number, param?: string, step?: number}} details */
  constructor({ detail, status, param, step }) {
    super(detail);
    this.status = status;
    this.param = param;
    this.step = step;
  }
}

/**
 * Uses XMLHttpRequest, since fetch can't tell how far an upload has come.
 * @param {Call} call
 * @param {Sending} sending
 * @returns {Promise<Answer>}
 */
export async function send({ route, params, files }, { key, signal, onUpload }) {
  const form = new FormData();
  form.append("params", JSON.stringify(params));
  for (const [name, file] of Object.entries(files)) form.append(name, file);

  signal.throwIfAborted();
  const request = new XMLHttpRequest();
  request.open("POST", route);
  request.responseType = "blob";
  if (key) request.setRequestHeader("Authorization", `Bearer ${key}`);
  request.upload.onprogress = ({ loaded, total }) => onUpload?.(loaded / total);
  signal.addEventListener("abort", () => request.abort());
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(form);
  });
  signal.throwIfAborted();

  /** @param {string} name */
  const header = (name) => request.getResponseHeader(name) ?? "";
  if (header("Content-Type") === "application/problem+json") throw new Problem(JSON.parse(await request.response.text()));
  if (request.status !== 200) {
    const detail = request.status ? `The server answered ${request.status}.` : "The server can't be reached.";
    throw new Problem({ detail, status: request.status });
  }
  const [, plainName, exactName] = /filename="(.*?)"(?:; filename\*=UTF-8''(.*))?/.exec(header("Content-Disposition")) ?? [];
  return {
    body: request.response,
    fileName: exactName ? decodeURIComponent(exactName) : (plainName ?? "result"),
    report: JSON.parse(header("X-Report")),
    timings: header("Server-Timing"),
  };
}
