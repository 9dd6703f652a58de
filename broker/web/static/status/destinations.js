// The destinations that the caller may use, and what waits for each webhook.

import { ask } from "../shared/api.js";
import { badge, button, byId, element, fillList, heading, hint, reason, say } from "../shared/dom.js";
import { counted, moment, number } from "../shared/wording.js";
import { keepShowing } from "./refreshing.js";

function resend(name) {
  ask("POST", `api/v1/destinations/${encodeURIComponent(name)}/resend`).then(
    ({ resent }) => say("resend-note", `${counted(resent, "match", "matches")} queued again for ${name}.`, "good"),
    (error) => say("resend-note", error.message, "bad"),
  );
}

function row({ name, kind, backlog }) {
  const { waiting, given_up, dropped, error, retry_at } = backlog ?? {};
  const facts = [
    backlog && `${number(waiting)} waiting`,
    given_up && `${number(given_up)} given up`,
    dropped && `${number(dropped)} dropped`,
    retry_at && `next try ${moment(retry_at)}`,
  ];
  const canResend = kind === "webhook" && (given_up || error);
  return element(
    "li.entry",
    heading(name, hint(kind), error && badge("failing", "bad")),
    element("span.hint.facts", facts.filter(Boolean).join(" · ")),
    reason(error),
    canResend && button("button.quiet.small", () => resend(name), "Send again"),
  );
}

export function startDestinations() {
  keepShowing("api/v1/destinations", 3000, ({ items }) => {
    fillList(byId("destinations"), items, row, "The operator has named none. Matches go to their own topics.");
  });
}
