// The settings in the address's fragment, which browsers never send: #job=NAME, with &params=JSON once they differ.

import { presets } from "./catalog.js";

/** @import { Settings } from "./api.js" */

/**
 * @param {Settings} settings
 * @param {string} [job]
 */
export function addressOf(settings, job) {
  const shared = { ...settings };
  delete shared.password;
  const isUnchanged = sorted(presets.find(({ name }) => name === job)?.settings) === sorted(shared);
  return `#${new URLSearchParams({ ...(job && { job }), ...(!isUnchanged && { params: JSON.stringify(shared) }) })}`;
}

/** @returns {{job?: string, settings: Settings} | undefined} Nothing, for the list of jobs. */
export function readAddress() {
  const { job, params } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (!job && !params) return undefined;
  const settings = params ? JSON.parse(params) : presets.find(({ name }) => name === job)?.settings;
  if (!Array.isArray(settings?.steps) || !settings.steps.length) {
    throw new Error(params ? "It has no steps." : `There is no job \`${job}\`.`);
  }
  return { job, settings };
}

/**
 * JSON that doesn't depend on the order of keys.
 * @param {unknown} value
 */
function sorted(value) {
  const isObject = (/** @type {unknown} */ item) => item instanceof Object && !Array.isArray(item);
  return JSON.stringify(value, (_, item) => (isObject(item) ? Object.fromEntries(Object.entries(item).sort()) : item));
}
