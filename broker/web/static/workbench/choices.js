// What a click on the document does to the query. Each choice is applied to the query as it was before the click, so
// one choice replaces another, and the next click adds to the result.

import { ask } from "../shared/api.js";
import { button, byId, fill, say } from "../shared/dom.js";
import { on } from "../shared/events.js";
import { queue } from "../shared/pacing.js";
import { readQuery, writeQuery } from "./query.js";
import { sample } from "./sample.js";
import { onPick } from "./tree.js";

const SELECTIONS = ["path", "anywhere"];
const operand = byId("operand");
const negated = byId("negated");
const inTurn = queue();
/** `{row, base, operands, kind, offer}`: the node, the query before, the choice that is applied, and all of them. */
let pick = null;

function close() {
  pick = null;
  byId("choices").hidden = true;
}

async function askForChoices(asked) {
  const { row, base, operands } = asked;
  const json = { ...sample(), query: base, click: { row, operands, negated: negated.checked } };
  try {
    asked.offer = await ask("POST", "console/choices", { json });
    say("choice-note");
  } catch (error) {
    say("choice-note", error.message, "bad");
    return false;
  }
  return pick === asked;
}

async function picked({ row, isValue, word }) {
  if (pick?.row === row && pick.kind && isValue) {
    writeQuery(pick.base);
    return close();
  }
  const isBrowsing = !isValue && SELECTIONS.includes(pick?.kind);
  const base = isBrowsing ? pick.base : readQuery();
  negated.checked = false;
  pick = { row, base, operands: word ? { word, part: word } : {} };
  if (!(await askForChoices(pick))) return;
  const [first] = pick.offer.conditions;
  if (isValue && first?.without) {
    writeQuery({ xpath: first.without });
    return close();
  }
  // A tag says nothing about what to do with a query that is already there.
  if (isValue) pick.kind = first?.kind;
  else if (isBrowsing || !base.xpath.trim()) pick.kind = "path";
  apply();
}

function choose(kind) {
  pick.kind = pick.kind === kind ? undefined : kind;
  apply();
  byId(`choice-${kind}`).focus();
}

function apply() {
  const { base, kind, offer } = pick;
  const condition = offer.conditions.find((choice) => choice.kind === kind);
  const { xpath, fields } = condition ?? offer.others.find((choice) => choice.kind === kind) ?? base;
  writeQuery({ xpath, fields });
  byId("choices").hidden = false;
  fill(byId("subject"), offer.subject);
  fill(byId("condition-choices"), ...offer.conditions.map(choiceButton));
  fill(byId("other-choices"), ...offer.others.map(choiceButton));
  byId("condition-options").hidden = !condition;
  operand.hidden = !condition?.control;
  if (condition?.control && document.activeElement !== operand) {
    Object.assign(operand, { type: condition.control, value: condition.operand, ariaLabel: condition.label });
  }
}

function choiceButton({ kind, label, xpath }) {
  const node = button("button.chip", () => inTurn(() => pick && choose(kind)), label);
  return Object.assign(node, { id: `choice-${kind}`, title: xpath, ariaPressed: kind === pick.kind });
}

async function adjust(change) {
  if (!pick) return;
  const before = { ...pick.operands };
  change(pick.operands);
  const asked = pick;
  if (await askForChoices(asked)) apply();
  else asked.operands = before;
}

export function startChoices() {
  onPick((click) => inTurn(() => picked(click)));
  operand.addEventListener("input", () => inTurn(() => adjust((operands) => (operands[pick.kind] = operand.value))));
  negated.addEventListener("input", () => inTurn(() => adjust(() => {})));
  for (const change of ["query", "sample"]) {
    on(change, () => {
      close();
      say("choice-note");
    });
  }
}
