// Calls to the service. Every path is relative, so the page also works under a proxy's prefix.

import { askForKey, storedKey } from "./key.js";

/** An RFC 9457 problem. `status` is 0 when the service could not be reached. */
export class Problem extends Error {
  constructor(status, { title = "", detail = "", errors = [] }) {
    super(detail || title || `The service answered ${status}.`);
    this.status = status;
    this.errors = errors;
  }
}

export function jobPath(id, ...parts) {
  return ["v1/jobs", ...[id, ...parts].map(encodeURIComponent)].join("/");
}

/** A path with a query. Parameters that are empty are left out. */
export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return `${path}?${new URLSearchParams(given)}`;
}

/**
 * The response, once it is a success. On a 401 it asks for a key, if it may, and tries again.
 * @param {string} path
 * @param {RequestInit & {mayAsk?: boolean}} [options]
 */
export async function request(path, { mayAsk = true, ...options } = {}) {
  for (;;) {
    const key = storedKey();
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch((error) => {
      throw error.name === "AbortError"
        ? error
        : new Problem(0, { detail: "The service cannot be reached." });
    });
    if (response.ok) return response;
    if (response.status !== 401 || !mayAsk || !(await askForKey(key))) {
      throw new Problem(response.status, await response.json().catch(() => ({})));
    }
  }
}

export async function getJson(path, signal) {
  return (await request(path, { signal })).json();
}

export async function getText(path, signal) {
  return (await request(path, { signal })).text();
}

export async function post(path, body, type = "application/json") {
  return (await request(path, { method: "POST", body, headers: { "Content-Type": type } })).json();
}

/** Whether the same request may work later. */
export function isPassing(error) {
  return error.status === 0 || error.status === 429 || error.status >= 500;
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
