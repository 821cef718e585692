// A request as curl and as Python. File names and values are quoted for their language, and the key is never shown.

/** @import { Call } from "./api.js" */

/**
 * @param {Call} call
 * @param {string} output
 * @param {boolean} hasKey
 */
export function asCurl({ route, params, files }, output, hasKey) {
  const lines = [`curl --fail-with-body ${shellWord(new URL(route, location.href).href)}`];
  if (hasKey) lines.push('-H "Authorization: Bearer $TONEPRESS_API_KEY"');
  for (const [part, { name }] of Object.entries(files)) {
    // Within -F, curl has quotes of its own.
    const path = /^\w[\w.-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, "\\$&")}"`;
    lines.push(`-F ${shellWord(`${part}=@${path}`)}`);
  }
  if (Object.keys(params).length) lines.push(`--form-string ${shellWord(`params=${JSON.stringify(params)}`)}`);
  return [...lines, `-o ${shellWord(output)}`].join(" \\\n  ");
}

/**
 * @param {Call} call
 * @param {string} output
 * @param {boolean} hasKey
 */
export function asPython({ route, params, files }, output, hasKey) {
  const opened = Object.entries(files).map(([part, { name }]) => `${literal(part)}: open(${literal(name)}, "rb")`);
  return [
    `import json${hasKey ? ", os" : ""}, requests`,
    "",
    `params = ${literal(params)}`,
    "response = requests.post(",
    `    ${literal(new URL(route, location.href).href)},`,
    ...(hasKey ? ['    headers={"Authorization": "Bearer " + os.environ["TONEPRESS_API_KEY"]},'] : []),
    ...(opened.length ? [`    files={${opened.join(", ")}},`] : []),
    '    data={"params": json.dumps(params)},',
    ")",
    "assert response.ok, response.text",
    `open(${literal(output)}, "wb").write(response.content)`,
  ].join("\n");
}

/** @param {string} text */
function shellWord(text) {
  return /^[\w@=:/.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function literal(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, item]) => `${literal(key)}: ${literal(item)}`).join(", ")}}`;
}
