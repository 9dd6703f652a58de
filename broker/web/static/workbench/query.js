// The query on the workbench, tried at every keystroke.

import { ask } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { keep, recall } from "../shared/draft.js";
import { announce, on } from "../shared/events.js";
import { latest, retryIfPassing } from "../shared/pacing.js";
import { readFields, startFields, writeFields } from "./fields.js";
import { followDocument, malformedBinding, readNamespaces, writeNamespaces } from "./namespaces.js";
import { showFailure, showNothing, showOutcome } from "./outcome.js";
import { sample } from "./sample.js";
import { highlight } from "./tree.js";

export const NO_QUERY = { xpath: "", namespaces: {}, ignore_namespaces: false, version: null, fields: {} };

const xpath = byId("xpath");
const ignoring = byId("ignore-namespaces");
const version = byId("version");
let accepted = null;
let followsDocument = true;

/** As typed, without the bindings that come from the document. */
export const readQuery = () => ({
  xpath: xpath.value,
  namespaces: readNamespaces(),
  ignore_namespaces: ignoring.checked,
  version: version.value || null,
  fields: readFields(),
});

/** Changes the parts that are given. */
export function writeQuery(parts) {
  if ("xpath" in parts) xpath.value = parts.xpath;
  if ("namespaces" in parts) writeNamespaces(parts.namespaces);
  if ("ignore_namespaces" in parts) ignoring.checked = parts.ignore_namespaces;
  if ("version" in parts) version.value = parts.version ?? "";
  if ("fields" in parts) writeFields(parts.fields);
  return tryQuery();
}

export function editQuery(parts) {
  announce("query");
  return writeQuery(parts);
}

/** A stored subscription's bindings are part of it, and must outlast the documents that it is tried on. */
export const holdNamespaces = (held) => (followsDocument = !held);

/** The query as a subscription's request, once all that was typed has been tried. Null if it is refused. */
export async function acceptedQuery() {
  await tryQuery();
  return accepted;
}

const tryQuery = latest(async (overtaken) => {
  const query = readQuery();
  keep("query", query);
  byId("clear").disabled = !query.xpath;
  let outcome = null;
  let failure = null;
  try {
    if (malformedBinding()) throw new Error(`Write a namespace as prefix=URI, not ${malformedBinding()}`);
    if (query.xpath.trim()) outcome = await ask("POST", "console/trial", { json: { ...sample(), query } });
  } catch (error) {
    failure = error;
  }
  if (overtaken()) return;
  const isAccepted = Boolean(outcome && !outcome.refusal);
  accepted = isAccepted ? { ...query, namespaces: { ...query.namespaces, ...outcome.namespaces } } : null;
  highlight(outcome?.rows ?? []);
  if (outcome) showOutcome(outcome, query, editQuery);
  else if (failure) showFailure(failure);
  else showNothing();
  retryIfPassing(failure, tryQuery);
  announce("tried", isAccepted);
}, 60);

export function startQuery() {
  const edited = () => editQuery({});
  for (const control of [xpath, byId("namespaces"), ignoring, version]) control.addEventListener("input", edited);
  startFields(edited);
  byId("clear").addEventListener("click", () => {
    xpath.focus();
    editQuery(NO_QUERY);
  });
  on("sample", (prefixes) => {
    if (prefixes && followsDocument) followDocument(prefixes);
    tryQuery();
  });
  writeQuery(recall("query") ?? NO_QUERY);
}
