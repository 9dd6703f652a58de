// The subscription whose matches are shown. They come from its history if it keeps one, and otherwise live.

import { ask, findSubscription, keyOf, subscriptionPath } from "../shared/api.js";
import { byId, element, fill, say } from "../shared/dom.js";
import { keep, recall } from "../shared/draft.js";
import { announce } from "../shared/events.js";
import { keepDoing, latest } from "../shared/pacing.js";
import { counted } from "../shared/wording.js";
import { History } from "./history.js";
import { offerLink, startLink } from "./link.js";
import { Live } from "./live.js";

let chosen = null;
/** A History or a Live. */
let matches = null;

export const isChosen = (subscription) => Boolean(chosen) && keyOf(subscription) === keyOf(chosen);

export function choose(subscription) {
  const Kind = subscription?.request.history ? History : Live;
  const isShown = subscription && matches instanceof Kind && keyOf(matches.subscription) === keyOf(subscription);
  chosen = subscription;
  keep("chosen", chosen);
  fill(byId("watched"), chosen && keyOf(chosen));
  byId("edit").hidden = byId("remove").hidden = !chosen;
  if (!isShown) {
    matches = chosen && new Kind(chosen);
    const placeholder = chosen ? "Loading…" : "Choose a subscription to see its matches.";
    fill(byId("matches"), element("li.empty", placeholder));
    byId("match-pager").hidden = true;
    say("match-note");
    offerLink(Kind === History ? chosen : null);
  }
  announce("subscriptions");
  return refresh();
}

/** Starts to listen before a subscription without history is made, so that no replayed match is missed. */
export async function prepareFor(subscription) {
  const early = new Live(subscription);
  await early.update(() => true);
  choose(null);
  matches = early;
}

const refresh = latest(async (overtaken) => {
  if (!chosen) return;
  const [subscription, shown] = [chosen, matches];
  try {
    const found = await findSubscription(subscription);
    if (subscription !== chosen) return;
    if (!found) return gone(subscription);
    if (Boolean(found.request.history) !== Boolean(subscription.request.history)) return void choose(found);
    await shown.update(() => shown !== matches);
    if (!overtaken()) showTrouble(found);
  } catch (error) {
    if (overtaken()) return;
    const outlook = shown instanceof History ? " No match is lost: they will be shown when it is back." : "";
    say("match-note", error.message + (error.isPassing ? outlook : ""), "warn");
  }
});

function showTrouble({ error, errors, last_error, request }) {
  if (error) say("match-note", error, "bad");
  else if (errors) say("match-note", `It failed on ${counted(errors, "document")}, lastly: ${last_error}`, "warn");
  else say("match-note", request.history ? "" : "It keeps no history: these are the matches since you chose it.");
}

function gone(subscription) {
  choose(null);
  announce("removed", subscription);
}

export function startChosen() {
  const complain = (error) => say("match-note", error.message, "bad");
  const turn = (method) => () => {
    matches[method]();
    refresh();
  };
  byId("newer").addEventListener("click", turn("newer"));
  byId("older").addEventListener("click", turn("older"));
  byId("edit").addEventListener("click", () => {
    ask("GET", subscriptionPath(chosen)).then((found) => announce("edit", found), complain);
  });
  byId("remove").addEventListener("click", () => {
    const subscription = chosen;
    if (!confirm(`Remove the subscription ${keyOf(subscription)}?`)) return;
    ask("DELETE", subscriptionPath(subscription)).then(() => gone(subscription), complain);
  });
  startLink(complain);
  choose(recall("chosen"));
  // The service holds live matches only for a page that keeps asking.
  keepDoing(() => (!document.hidden || matches instanceof Live) && refresh(), 1000, { evenIfHidden: true });
}
