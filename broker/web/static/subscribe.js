// From the workbench's query to a subscription.

import { ask, subscriptionPath } from "./api.js";
import { byId, say } from "./dom.js";
import { unwatch, watch } from "./live.js";
import { acceptedQuery } from "./query.js";
import { refreshSubscriptions } from "./subscriptions.js";

/** The subscription being edited. Its options that the form lacks are kept. */
let edited = null;
let busy = false;

export function editSubscription(subscription) {
  edited = subscription;
  byId("owner").value = subscription.owner;
  byId("name").value = subscription.name;
  byId("feed-filter").value = subscription.request.feed;
}

async function exists(subscription) {
  try {
    return Boolean(await ask("GET", subscriptionPath(subscription)));
  } catch (error) {
    if (error.status === 404) return false;
    throw error;
  }
}

/** After the query's last quoted word, or else its last name. */
async function freeName(owner, xpath) {
  const last = (pattern) => [...xpath.matchAll(pattern)].at(-1)?.[1];
  const stem = last(/['"](\p{L}[\p{L}\d-]{0,30})/gu) ?? last(/(\p{L}[\p{L}\d-]{0,30})/gu) ?? "query";
  for (let attempt = 1; ; attempt += 1) {
    const name = stem.toLowerCase() + (attempt > 1 ? `-${attempt}` : "");
    if (!(await exists({ owner, name }))) return name;
  }
}

async function subscribe() {
  const query = await acceptedQuery();
  if (!query) return;
  const owner = byId("owner").value.trim();
  const name = byId("name").value.trim() || (await freeName(owner, query.xpath));
  const target = { owner, name };
  if ([owner, name].some((part) => /^\.{0,2}$|\//.test(part))) {
    throw new Error("An owner or a name cannot hold a slash, or be only dots.");
  }
  const editing = edited?.owner === owner && edited?.name === name;
  if (!editing && (await exists(target)) && !confirm(`Replace the subscription ${owner}/${name}?`)) return;

  const options = { feed: byId("feed-filter").value.trim() || "#", since: byId("since").value || undefined };
  // Listening first, so that no replayed match is missed.
  await watch(target);
  try {
    await ask("PUT", subscriptionPath(target), { json: { ...(editing && edited.request), ...query, ...options } });
  } catch (error) {
    unwatch();
    throw error;
  }
  say("subscribe-note", `${owner}/${name} is active. Its matches appear below as they come.`, "good");
  edited = null;
  byId("name").value = "";
  refreshSubscriptions();
}

export function startSubscribing(session) {
  if (session.owner) byId("owner").value = session.owner;
  byId("owner").readOnly = !session.admin;
  byId("xpath").addEventListener("input", () => say("subscribe-note"));
  byId("subscribe").addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await subscribe().catch((error) => say("subscribe-note", error.message, "bad"));
    busy = false;
  });
}
