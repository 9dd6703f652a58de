// The matches of one subscription, as they come.

import { ask, events, send, subscriptionPath } from "./api.js";
import { byId, clock, counted, element, fill, say } from "./dom.js";
import { latest, sleep } from "./pacing.js";

const KEPT = 50;
const NODES_SHOWN = 5;
const LONGEST_TEXT = 300;
const LONGEST_XML = 10_000;
const list = byId("matches");
let watched = null;
let connection = null;
/** Not drawn yet. They are drawn in batches, since a busy subscription outruns any page. */
let arrivals = [];

export const isWatched = ({ owner, name }) => watched?.owner === owner && watched?.name === name;

function reset(subscription, placeholder) {
  connection?.abort();
  watched = subscription;
  arrivals = [];
  fill(byId("watched"), watched && `${watched.owner}/${watched.name}`);
  byId("edit").hidden = byId("remove").hidden = !watched;
  fill(list, element("li.empty", placeholder));
  say("live-note");
}

export const unwatch = () => reset(null, "Choose a subscription to see its matches as they come.");

/** Resolves once the service is listening for us, or has failed to. */
export function watch(subscription) {
  reset(subscription, "Connecting…");
  connection = new AbortController();
  return new Promise((listening) => follow(subscription, connection.signal, listening));
}

async function follow(subscription, signal, listening) {
  while (!signal.aborted) {
    try {
      const response = await send("GET", `${subscriptionPath(subscription)}/matches?wait=true`, { signal });
      list.querySelector(".empty")?.replaceChildren("Waiting for a matching document.");
      say("live-note");
      listening();
      for await (const { type, data } of events(response)) {
        if (type === "message") arrive(data);
        else if (type === "dropped") say("live-note", "Matches come faster than this page reads: some are skipped.");
        else if (data.state === "removed") return unwatch();
        else say("live-note", data.error ?? "", "bad");
      }
    } catch {
      // Told below, as for a stream that ends.
    }
    listening();
    if (!signal.aborted) say("live-note", "Not connected. Trying again…", "warn");
    await sleep(2000);
  }
}

function arrive(match) {
  arrivals = [{ ...match, time: new Date() }, ...arrivals.slice(0, KEPT - 1)];
  draw();
}

const draw = latest(() => {
  if (arrivals.length) list.querySelector(".empty")?.remove();
  list.prepend(...arrivals.splice(0).map(row));
  while (list.children.length > KEPT) list.lastChild.remove();
}, 100);

function row({ feed, count, replayed, truncated, nodes = [], time }) {
  const heading = element(
    "div.heading",
    element("strong", feed),
    replayed && element("span.badge.warn", "replayed"),
    truncated && element("span.badge.warn", "truncated"),
    element("span.hint", counted(count, "node")),
    element("span.hint", clock(time)),
  );
  const shown = nodes.slice(0, NODES_SHOWN).map(({ name, text, xml }) => {
    const summary = element("summary.clipped", clip(text.trim().replace(/\s+/g, " "), LONGEST_TEXT) || name);
    return element("details", summary, element("pre", clip(xml, LONGEST_XML)));
  });
  return element("li.entry", heading, ...shown);
}

const clip = (text, length) => (text.length > length ? `${text.slice(0, length)}…` : text);

export function startLive({ onEdit, onChange }) {
  const complain = (error) => say("live-note", error.message, "bad");
  unwatch();
  byId("edit").addEventListener("click", () => ask("GET", subscriptionPath(watched)).then(onEdit, complain));
  byId("remove").addEventListener("click", () => {
    if (!confirm(`Remove the subscription ${watched.owner}/${watched.name}?`)) return;
    send("DELETE", subscriptionPath(watched)).then(unwatch, complain).then(onChange);
  });
}
