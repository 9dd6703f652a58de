// The secret link with which a feed reader follows a subscription's history.

import { ask, subscriptionPath } from "../shared/api.js";
import { byId } from "../shared/dom.js";

let path = null;

/** Null for a subscription without history. */
export function offerLink(subscription) {
  path = subscription && `${subscriptionPath(subscription)}/link`;
  byId("atom").hidden = !path;
  show(null);
}

function show(url) {
  byId("atom-row").hidden = !url;
  byId("atom").ariaExpanded = Boolean(url);
  byId("atom-url").value = url ?? "";
  if (url) byId("atom-url").select();
}

async function toggle() {
  if (!byId("atom-row").hidden) return show(null);
  const asked = path;
  // Making one revokes the one before, which a reader may be using.
  const url = (await ask("GET", asked)).url ?? (await ask("POST", asked)).url;
  if (asked === path) show(url);
}

async function revoke() {
  if (!confirm("Revoke this link? Feed readers that use it will get no more.")) return;
  await ask("DELETE", path);
  show(null);
  byId("atom").focus();
}

export function startLink(complain) {
  byId("atom").addEventListener("click", () => toggle().catch(complain));
  byId("revoke").addEventListener("click", () => revoke().catch(complain));
}
