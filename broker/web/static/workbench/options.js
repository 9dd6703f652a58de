// The form under the query: whose subscription it is, and all of its request but the query.

import { ask } from "../shared/api.js";
import { byId, fill, option, say } from "../shared/dom.js";
import { keep, recall } from "../shared/draft.js";
import { on } from "../shared/events.js";
import { latest, retryIfPassing } from "../shared/pacing.js";

export const NEW_OPTIONS = { name: "", feed: "", since: "", history: "7d", to: "", deliver: "nodes", ttl: "" };

const form = byId("subscribe");
const controls = form.elements;
let destinations = [];
let knownFeeds = [];

/** As text, by the controls' names. */
export const readOptions = () =>
  Object.fromEntries(["owner", ...Object.keys(NEW_OPTIONS)].map((name) => [name, controls[name].value.trim()]));

export function writeOptions(values) {
  if ("to" in values) offerDestinations(values.to);
  for (const [name, value] of Object.entries(values)) controls[name].value = value;
  changed();
  if ("owner" in values) loadDestinations();
}

/** `since` is left out, since saving it would replay the archive again. */
export function optionsOf({ owner, name, request: { feed, history, to, deliver, ttl } }) {
  const texts = { history: history ?? "", to: to ?? "", ttl: ttl ?? "" };
  return { owner, name, feed: feed === "#" ? "" : feed, since: "", deliver, ...texts };
}

/** The options as part of a request. `storedFeed` is that of the subscription being edited. */
export function requestedOptions(storedFeed) {
  const { feed, since, history, to, deliver, ttl } = readOptions();
  // To the service this is one feed with an odd name, on which nothing will ever be published.
  if (/[\s,;]/.test(feed) && ![storedFeed, ...knownFeeds].includes(feed)) {
    throw new Error(
      "Feeds takes one name, or one filter such as news/#. Leave it empty for all feeds, or subscribe once for each.",
    );
  }
  const given = Object.entries({ feed, since, history, to, deliver, ttl }).filter(([, value]) => value);
  return Object.fromEntries(given);
}

function changed() {
  keep("options", readOptions());
  const needed = destinations.find(({ name }) => name === controls.to.value)?.fields ?? [];
  say("destination-note", needed.length ? `${controls.to.value} needs the fields ${needed.join(", ")}.` : "");
  form.dispatchEvent(new Event("options"));
}

/** One that is no longer offered stays in the list while it is chosen, so that an edit does not lose it unseen. */
function offerDestinations(chosen) {
  const names = new Set([...destinations.map(({ name }) => name), chosen].filter(Boolean));
  fill(controls.to, option("own topic", ""), ...[...names].map((name) => option(name)));
  controls.to.value = chosen;
}

const loadDestinations = latest(async () => {
  try {
    const { items } = await ask("GET", "api/v1/destinations", { query: { owner: readOptions().owner } });
    destinations = items.filter(({ kind }) => kind !== "withdrawn");
  } catch (error) {
    destinations = [];
    retryIfPassing(error, loadDestinations);
  }
  offerDestinations(controls.to.value);
  changed();
}, 100);

export function startOptions(session) {
  controls.since.disabled = !session.has_archive;
  controls.since.title = session.has_archive ? "" : "This service keeps no archive to replay.";
  form.addEventListener("input", changed);
  controls.owner.addEventListener("input", loadDestinations);
  controls.to.addEventListener("input", () => {
    const isTemplated = destinations.find(({ name }) => name === controls.to.value)?.fields.length;
    if (isTemplated) writeOptions({ deliver: "each" });
  });
  on("feeds", (names) => {
    if (`${names}` !== `${knownFeeds}`) fill(byId("known-feeds"), ...names.map((name) => option(name)));
    knownFeeds = names;
  });
  writeOptions(recall("options") ?? { ...NEW_OPTIONS, owner: session.owner ?? "console" });
}
