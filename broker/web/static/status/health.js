// The badge that says whether the service works, and the reasons under it when it does not.

import { ask } from "../shared/api.js";
import { byId, element, fillList, say } from "../shared/dom.js";
import { keepDoing } from "../shared/pacing.js";
import { counted } from "../shared/wording.js";

const PATIENCE = 4000;
let health = null;
let failingSources = 0;

/** A source that fails is its owners' business, so /healthz, which anyone may read, does not tell of it. */
export function noteFailingSources(count) {
  failingSources = count;
  if (health) show();
}

function verdict({ ok, isSilence, problems, warnings = [] }) {
  if (isSilence) return ["Not answering", "bad"];
  if (ok === undefined) return ["Unreachable", "bad"];
  const down = ["broker", "store", "matcher"].filter((part) => !health[part]);
  if (!ok) return [down.length ? `Down: ${down.join(", ")}` : counted(problems.length, "problem"), "bad"];
  if (failingSources) return [`${counted(failingSources, "source")} failing`, "warn"];
  return warnings.length ? [counted(warnings.length, "warning"), "warn"] : ["Healthy", "good"];
}

function show() {
  if (document.querySelector("main").hidden) return;
  const { ok, problems = [], warnings = [] } = health;
  say("health", ...verdict(health));
  document.body.classList.toggle("out-of-date", ok === undefined);
  const reasons = [...problems.map((text) => ["bad", text]), ...warnings.map((text) => ["warn", text])];
  fillList(byId("problems"), reasons, ([tone, text]) => element(`li.note.${tone}`, text));
}

export function startHealth() {
  keepDoing(async () => {
    // The error for a 503 has the same fields as a good answer.
    health = await ask("GET", "healthz", { patience: PATIENCE }).catch((error) => error);
    show();
  }, 1000);
}
