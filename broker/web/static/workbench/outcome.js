// What a trial says: the query's conditions, the nodes or the reason for a miss, and the plan.

import { button, byId, element, fill, say } from "../shared/dom.js";
import { clip, counted, inOurTerms, number } from "../shared/wording.js";

const LONGEST_SHOWN = 200;

function show({ namespaces = {}, conditions = [], planText = "" }, ...parts) {
  const bound = Object.entries(namespaces).map(([prefix, uri]) => `${prefix || "(default)"} = ${uri}`);
  if (byId("ignore-namespaces").checked) bound.unshift("ignored");
  fill(byId("bound"), bound.join(", "));
  fill(byId("conditions"), ...conditions);
  fill(byId("outcome"), ...parts);
  byId("plan-details").hidden = !planText;
  fill(byId("plan"), ...plan(planText));
}

const titled = (title, ...content) => element("div", element("h3", title), ...content);

export function showNothing() {
  say("verdict");
  show({}, element("p.empty", "Click a value in the document to ask for it, or type a query."));
}

export function showFailure({ message, isPassing }) {
  say("verdict", isPassing ? "Not tried yet" : "Refused", isPassing ? "warn" : "bad");
  show({}, element(`pre.box.${isPassing ? "warn" : "bad"}`, message));
}

/** `edit` is given the parts of the query to change. */
export function showOutcome(outcome, query, edit) {
  const { namespaces, refusal, count, preview, miss, steps } = outcome;
  if (refusal) say("verdict", "Refused", "bad");
  else if (count === null) say("verdict", "Valid", "good");
  else if (count) say("verdict", counted(count, "node"), "good");
  else say("verdict", "No match", "warn");

  // The button that was pressed is about to go, so the focus needs a new place.
  const change = (parts) => {
    byId("xpath").focus({ preventScroll: true });
    edit(parts);
  };
  const applyFix = ({ xpath, namespaces, ignore_namespaces }) =>
    change({ xpath, ignore_namespaces, namespaces: { ...query.namespaces, ...namespaces } });
  const conditions = outcome.conditions.map((each) => condition(each, change));
  show(
    { namespaces, conditions, planText: outcome.plan },
    refusal && finding("bad", refusal, applyFix),
    ...outcome.warnings.map((warning) => finding("warn", warning, applyFix)),
    count > 0 && titled(count > preview.length ? "First nodes" : "Selected", element("ol", ...preview.map(previewed))),
    suggestion(outcome.suggested_fields, change),
    miss && finding("warn", miss, applyFix),
    steps.length > 1 && titled("Nodes left after each step", element("ol.stages", ...steps.map(stage))),
  );
}

function condition([text, without], change) {
  const label = clip(text, LONGEST_SHOWN);
  const node = button("button.chip.removable", () => change({ xpath: without }), element("code", label));
  return Object.assign(node, { ariaLabel: `Remove the condition ${label}`, title: "Remove this condition" });
}

function suggestion(fields, change) {
  const names = Object.keys(fields).join(" and ");
  return names && element("p", button("button.chip", () => change({ fields }), `Use ${names} as fields`));
}

function finding(tone, { text, stop, fix }, applyFix) {
  const label = fix?.count ? `Fix the query: selects ${counted(fix.count, "node")}` : "Fix the query";
  const offer = button("button", () => applyFix(fix), label);
  return element(
    `div.box.${tone}`,
    stop && element("p.where", "Matching stops at ", element("code", stop)),
    // A refusal points at the fault, on a line of its own.
    element(tone === "bad" ? "pre" : "p", inOurTerms(text)),
    fix && element("p.fix", offer, element("code", clip(fix.xpath, LONGEST_SHOWN))),
  );
}

function previewed({ kind, name, text, fields }) {
  const pair = (label, value) => element("div.pair", element("code.name", label), value);
  const values = Object.entries(fields).map(([field, value]) =>
    pair(field, value === null ? element("span.hint", "nothing") : element("span", value)),
  );
  const label = kind === "attribute" ? `@${name}` : name || kind;
  return element("li", ...(values.length ? values : [pair(label, element("span", text))]));
}

const stage = ({ text, count }) =>
  element(count ? "li.pair" : "li.pair.stop", element("code", text), element("span", number(count)));

/** The plan is laid out for a terminal. As a list, its long lines wrap beside their labels. */
function plan(text) {
  const rows = text.split("\n").map((line) => line.match(/^(?:(.{0,9}?) {2,})?(.*)$/s).slice(1));
  const cells = ([label, words]) => (label === "query" ? [] : [label && element("dt", label), element("dd", words)]);
  return rows.flatMap(cells);
}
