// What a trial says: the nodes or the reason for a miss, and the plan.

import { button, byId, counted, element, fill, say } from "./dom.js";

function show(namespaces, ...parts) {
  const bound = Object.entries(namespaces).map(([prefix, uri]) => `${prefix || "(default)"} = ${uri}`);
  if (byId("ignore-namespaces").checked) bound.unshift("ignored");
  fill(byId("bound"), bound.join(", "));
  fill(byId("outcome"), ...parts);
}

const titled = (title, ...content) => element("div", element("h3", title), ...content);

export function showNothing() {
  say("verdict");
  show({}, element("p.empty", "Type a query, or click an element of the document."));
}

export function showFailure(error) {
  say("verdict", "Refused", "bad");
  // The message may point at the fault, on a line of its own.
  show({}, element("pre.box.bad", error.message));
}

export function showOutcome(outcome, applyFix) {
  const { count, diagnosis, preview } = outcome;
  if (count === null) say("verdict", "Valid", "good");
  else if (count) say("verdict", counted(count, "node"), "good");
  else say("verdict", "No match", "warn");
  show(
    outcome.namespaces,
    preview && titled(count > preview.length ? "First nodes" : "Selected", element("ol", ...preview.map(previewed))),
    diagnosis && reason(diagnosis, applyFix),
    diagnosis?.steps.length > 1 && titled("Nodes left after each step", stages(diagnosis)),
    titled("Plan", plan(outcome.plan)),
  );
}

/** The plan is laid out for a terminal. As a list, its long lines wrap beside their labels. */
function plan(text) {
  const rows = text.split("\n").map((line) => line.match(/^(?:(.{0,9}?) {2,})?(.*)$/s).slice(1));
  const cells = ([label, words]) => (label === "query" ? [] : [label && element("dt", label), element("dd", words)]);
  return element("dl.box.plan", ...rows.flatMap(cells));
}

function previewed([kind, name, text]) {
  const label = kind === "attribute" ? `@${name}` : name || kind;
  return element("li", element("code.name", label), element("span", text));
}

function reason({ stop, reason, fix }, applyFix) {
  const offer = fix && button("button", () => applyFix(fix), `Fix the query: selects ${counted(fix.count, "node")}`);
  if (offer) offer.title = fix.xpath;
  const where = stop && element("p.where", "Matching stops at ", element("code", stop.text));
  return element("div.box.warn", where, element("p", reason), offer);
}

function stages({ steps }) {
  const row = ({ text, count }) => element(count ? "li" : "li.stop", element("code", text), element("span", count));
  return element("ol.stages", ...steps.map(row));
}
