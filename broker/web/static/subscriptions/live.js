// The matches of a subscription without history, as they come. Where some may be missing, the list says so.

import { ask } from "../shared/api.js";
import { byId, element, fill } from "../shared/dom.js";
import { counted, moment, now } from "../shared/wording.js";
import { matchRow } from "./entries.js";

const KEPT = 50;
const tab = crypto.getRandomValues(new Uint32Array(4)).join("-");

export class Live {
  #lastHeard = null;
  /** Whether the service may have handed out matches that never got here. */
  #wasCutOff = false;

  constructor(subscription) {
    this.subscription = subscription;
  }

  async update(isReplaced) {
    const { owner, name } = this.subscription;
    const wasCutOff = this.#wasCutOff;
    this.#wasCutOff = true;
    const { items, skipped, is_new } = await ask("GET", "console/live", { query: { tab, owner, name } });
    const since = this.#lastHeard;
    [this.#lastHeard, this.#wasCutOff] = [now(), false];
    if (isReplaced()) return;
    // What the first answer holds is left from an earlier look, and its times are not known.
    if (!since) return show([]);
    const hasGap = is_new || wasCutOff;
    const rows = [
      hasGap && element("li.gap", `Matches from ${moment(since)} to ${moment(now())} may be missing here.`),
      skipped && element("li.gap", `${counted(skipped, "match", "matches")} came too fast to be shown.`),
      ...items.map((match) => matchRow({ ...match, time: now() })),
    ];
    show(rows.filter(Boolean).reverse());
  }
}

function show(rows) {
  const list = byId("matches");
  list.querySelector(".empty")?.remove();
  list.prepend(...rows);
  while (list.children.length > KEPT) list.lastChild.remove();
  if (!list.children.length) fill(list, element("li.empty", "Waiting for a matching document."));
}
