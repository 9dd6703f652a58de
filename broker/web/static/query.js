// The query on the workbench, tried at every keystroke.

import { ask } from "./api.js";
import { button, byId, fill } from "./dom.js";
import { showFailure, showNothing, showOutcome } from "./outcome.js";
import { latest } from "./pacing.js";
import { sample } from "./sample.js";
import { highlight, onPick } from "./tree.js";

const xpath = byId("xpath");
const bindings = byId("namespaces");
const ignoring = byId("ignore-namespaces");
let accepted = null;

/** The query as a subscription's request, once all that was typed has been tried. Null if it is refused. */
export async function acceptedQuery() {
  await tryQuery();
  return accepted;
}

function typedNamespaces() {
  const lines = bindings.value.split("\n").filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      // Also as it stands in a document: xmlns:prefix="URI".
      const found = /^\s*(?:xmlns(?::|(?=\s*=)))?([^=\s]*)\s*=\s*(["']?)(.*?)\2\s*$/.exec(line);
      if (!found) throw new Error(`Write a namespace as prefix=URI, not ${line}`);
      return [found[1], found[3]];
    }),
  );
}

export const tryQuery = latest(async (overtaken) => {
  const query = { xpath: xpath.value, ignore_namespaces: ignoring.checked };
  let outcome = null;
  let failure = null;
  try {
    const json = { ...sample(), ...query, namespaces: typedNamespaces() };
    if (query.xpath.trim()) outcome = await ask("POST", "console/trial", { json });
  } catch (error) {
    failure = error;
  }
  if (overtaken()) return;
  accepted = outcome && { ...query, namespaces: outcome.namespaces };
  byId("subscribe-button").disabled = !accepted;
  highlight(outcome?.places ?? []);
  if (outcome) showOutcome(outcome, editQuery);
  else if (failure) showFailure(failure);
  else showNothing();
}, 60);

function setQuery(query) {
  xpath.value = query.xpath;
  bindings.value = Object.entries(query.namespaces ?? {})
    .map(([prefix, uri]) => `${prefix}=${uri}`)
    .join("\n");
  ignoring.checked = Boolean(query.ignore_namespaces);
  tryQuery();
}

export function editQuery(query) {
  fill(byId("proposals"));
  setQuery(query);
}

let picked;
const propose = latest(async (overtaken) => {
  const json = { ...sample(), place: picked };
  const proposals = await ask("POST", "console/proposals", { json }).catch(showFailure);
  if (!proposals || overtaken()) return;
  const choices = proposals.map((proposal) => {
    const choose = () => {
      for (const other of choices) other.setAttribute("aria-pressed", other === choice);
      setQuery(proposal);
    };
    const choice = Object.assign(button("button", choose, proposal.label), { title: proposal.xpath });
    return choice;
  });
  fill(byId("proposals"), ...choices);
  choices[0].click();
});

export function startQuery() {
  xpath.addEventListener("input", () => fill(byId("proposals")));
  for (const control of [xpath, bindings, ignoring]) control.addEventListener("input", tryQuery);
  onPick((place) => {
    picked = place;
    propose();
  });
}
