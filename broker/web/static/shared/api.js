// Talking to the service. URLs are relative, so that a proxy can put the console under any path.

import { announce } from "./events.js";
import { inOurTerms } from "./wording.js";

const TOKEN = "xfilter-token";
const PATIENCE = 30_000;

export const setToken = (token) => sessionStorage.setItem(TOKEN, token);
export const getToken = () => sessionStorage.getItem(TOKEN) ?? "";

export const keyOf = ({ owner, name }) => `${owner}/${name}`;
export const subscriptionPath = ({ owner, name }) =>
  `api/v1/subscriptions/${encodeURIComponent(owner)}/${encodeURIComponent(name)}`;

let isRefused = false;

/**
 * Throws an Error that has the response's `status` and the fields of its JSON. It `isPassing` if the same request may
 * work later, and `isSilence` if the service was reached and did not answer in time.
 */
async function request(method, path, { query, json, body, patience = PATIENCE } = {}, read) {
  if (isRefused) throw Object.assign(new Error("Sign in again."), { status: 401 });
  const headers = getToken() ? { Authorization: `Bearer ${getToken()}` } : {};
  if (json) [body, headers["Content-Type"]] = [JSON.stringify(json), "application/json"];
  const signal = AbortSignal.timeout(patience);
  let response;
  try {
    response = await fetch(query ? `${path}?${new URLSearchParams(query)}` : path, { method, headers, body, signal });
    if (response.ok) return await read(response);
  } catch {
    const message = signal.aborted ? "The service is not answering." : "The service cannot be reached.";
    throw Object.assign(new Error(message), { isPassing: true, isSilence: signal.aborted });
  }
  const { status } = response;
  if (status === 401) {
    isRefused = true;
    announce("unauthorized");
  }
  const problem = await response.json().catch(() => ({}));
  const message = inOurTerms(problem.error ?? `The service answered ${status}.`);
  throw Object.assign(new Error(message), problem, { status, isPassing: status >= 500 });
}

export const ask = (method, path, options) =>
  request(method, path, options, (response) => (response.status === 204 ? null : response.json()));

export const download = (path, query) => request("GET", path, { query }, (response) => response.blob());

/** Null if there is none. */
export const findSubscription = (subscription) =>
  ask("GET", subscriptionPath(subscription)).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
