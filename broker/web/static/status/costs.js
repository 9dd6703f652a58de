// The subscriptions that take the most time.

import { findSubscription } from "../shared/api.js";
import { button, byId, element, fillList, heading, hint, reason } from "../shared/dom.js";
import { counted, duration } from "../shared/wording.js";
import { choose } from "../subscriptions/chosen.js";
import { keepShowing } from "./refreshing.js";

async function open(key) {
  const [owner, name] = key.split("/");
  choose(await findSubscription({ owner, name }).catch(() => null));
  byId("match-card").scrollIntoView({ block: "nearest" });
}

function row({ subscription, seconds, matches, errors, last_error }) {
  const title = heading(subscription, hint(counted(matches, "match", "matches")), hint(seconds && duration(seconds)));
  const trouble = errors && reason(`${counted(errors, "error")}, lastly: ${last_error}`);
  return element("li", button("button.entry", () => open(subscription), title, trouble));
}

export function startCosts() {
  keepShowing("api/v1/costs?limit=10", 3000, ({ items }) => {
    fillList(byId("costs"), items, row, "None has cost anything yet.");
  });
}
