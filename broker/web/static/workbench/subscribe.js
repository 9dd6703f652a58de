// From the workbench's query to a subscription. While one is being edited, the page says so, and saving replaces it.

import { ask, findSubscription, keyOf, subscriptionPath } from "../shared/api.js";
import { byId, fill, say } from "../shared/dom.js";
import { keep, recall } from "../shared/draft.js";
import { announce, on } from "../shared/events.js";
import { clip } from "../shared/wording.js";
import { choose, prepareFor } from "../subscriptions/chosen.js";
import { NEW_OPTIONS, optionsOf, readOptions, requestedOptions, writeOptions } from "./options.js";
import { NO_QUERY, acceptedQuery, editQuery, holdNamespaces, readQuery } from "./query.js";

const form = byId("subscribe");
/** `{owner, name, feed, isStored, isSaved, before}`. `before` is what was on the workbench, and comes back after. */
let editing = null;
let isAdmin;
let isBusy = false;

function setEditing(value) {
  editing = value;
  keep("editing", editing);
  holdNamespaces(Boolean(editing?.isStored));
  byId("editing").hidden = !editing;
  fill(byId("edited"), editing && keyOf(editing));
  fill(byId("cancel"), editing?.isSaved ? "Done" : "Cancel");
  form.elements.owner.readOnly = !isAdmin;
  showButtons();
}

const namesTheEdited = () => Boolean(editing) && keyOf(readOptions()) === keyOf(editing);

function showButtons() {
  byId("save-button").hidden = !namesTheEdited();
  byId("subscribe-button").classList.toggle("primary", !namesTheEdited());
  fill(byId("subscribe-button"), editing ? "Subscribe as new" : "Subscribe");
}

function edit(subscription) {
  const { owner, name, request } = subscription;
  const before = editing?.before ?? { query: readQuery(), options: readOptions() };
  writeOptions(optionsOf(subscription));
  editQuery({ ...NO_QUERY, ...request });
  setEditing({ owner, name, feed: request.feed, isStored: true, before });
  say("subscribe-note");
  byId("xpath").focus();
}

function stopEditing() {
  const { query, options } = editing.before;
  setEditing(null);
  writeOptions(options);
  editQuery(query);
  say("subscribe-note");
  byId("xpath").focus();
}

/** After the query's last quoted word, or else its last name. */
async function freeName(owner, xpath) {
  const last = (pattern) => [...xpath.replace(/xs:\w+\('.*?'\)/g, "").matchAll(pattern)].at(-1)?.[1];
  const stem = last(/['"](\p{L}[\p{L}\d-]{0,30})/gu) ?? last(/(\p{L}[\p{L}\d-]{0,30})/gu) ?? "query";
  for (let attempt = 1; ; attempt += 1) {
    const name = stem.toLowerCase() + (attempt > 1 ? `-${attempt}` : "");
    if (!(await findSubscription({ owner, name }))) return name;
  }
}

async function targetOf(query, isSaving) {
  const { owner, name } = readOptions();
  const isNamed = name && (isSaving || !namesTheEdited());
  if ([owner, ...(isNamed ? [name] : [])].some((part) => /^\.{0,2}$|\//.test(part))) {
    throw new Error("An owner or a name cannot hold a slash, or be only dots.");
  }
  return { owner, name: isNamed ? name : await freeName(owner, query.xpath) };
}

function mayReplace(stored, request) {
  const lines = [
    `Replace the subscription ${keyOf(stored)}?`,
    `Now: ${clip(stored.request.xpath, 200)}`,
    `After: ${clip(request.xpath, 200)}`,
    stored.request.history && !request.history && "It will no longer have a history.",
  ];
  return confirm(lines.filter(Boolean).join("\n\n"));
}

async function subscribe(isSaving) {
  const query = await acceptedQuery();
  if (!query) return;
  const request = { ...query, ...requestedOptions(editing?.feed) };
  const target = await targetOf(query, isSaving);
  const stored = await findSubscription(target);
  if (stored && !mayReplace(stored, request)) return;
  if (request.since && !request.history) await prepareFor(target);
  await ask("PUT", subscriptionPath(target), { json: request });

  const { owner, feed } = readOptions();
  const before = editing?.before ?? { query: NO_QUERY, options: { ...NEW_OPTIONS, owner, feed } };
  writeOptions({ name: target.name, since: "" });
  setEditing({ ...target, feed: request.feed, isStored: editing?.isStored, isSaved: true, before });
  say("subscribe-note", `${keyOf(target)} is active. Its matches appear below as they come.`, "good");
  choose({ ...target, request });
}

async function submit(event) {
  event.preventDefault();
  if (isBusy) return;
  isBusy = true;
  const isSaving = event.submitter === byId("save-button") && namesTheEdited();
  await subscribe(isSaving).catch((error) => say("subscribe-note", error.message, "bad"));
  announce("subscriptions");
  isBusy = false;
}

export function startSubscribing(session) {
  isAdmin = session.admin;
  setEditing(recall("editing"));
  form.addEventListener("submit", submit);
  form.addEventListener("options", showButtons);
  byId("cancel").addEventListener("click", stopEditing);
  on("edit", edit);
  on("removed", (subscription) => editing && keyOf(subscription) === keyOf(editing) && stopEditing());
  on("polled", (feed) => editing?.isStored || writeOptions({ feed }));
  on("query", () => say("subscribe-note"));
  on("tried", (isAccepted) => (byId("subscribe-button").disabled = byId("save-button").disabled = !isAccepted));
}
