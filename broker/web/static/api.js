// Talking to the service. URLs are relative, so that a proxy can put the console under any path.

const TOKEN = "xfilter-token";

export const setToken = (token) => sessionStorage.setItem(TOKEN, token);
export const getToken = () => sessionStorage.getItem(TOKEN) ?? "";

export const subscriptionPath = ({ owner, name }) =>
  `api/v1/subscriptions/${encodeURIComponent(owner)}/${encodeURIComponent(name)}`;

/** Throws an Error that has the response's `status`, and the fields of its JSON. */
export async function send(method, path, { query, json, body, signal } = {}) {
  const headers = getToken() ? { Authorization: `Bearer ${getToken()}` } : {};
  if (json) [body, headers["Content-Type"]] = [JSON.stringify(json), "application/json"];
  let response;
  try {
    response = await fetch(query ? `${path}?${new URLSearchParams(query)}` : path, { method, headers, body, signal });
  } catch {
    throw new Error("The service cannot be reached.");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ error: `The service answered ${response.status}.` }));
  throw Object.assign(new Error(problem.error), problem, { status: response.status });
}

export const ask = async (...request) => (await send(...request)).json();

/** The server-sent events of a response. EventSource would do, but cannot send a token. */
export async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let read; !(read = await reader.read()).done; ) {
    const blocks = (pending + read.value).split("\n\n");
    pending = blocks.pop();
    for (const block of blocks) {
      const lines = block.split("\n");
      const field = (name) => lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
      if (field("data")) yield { type: field("event") ?? "message", data: JSON.parse(field("data")) };
    }
  }
}
