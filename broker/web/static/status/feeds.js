// The feeds and their sources. What fails comes first. The service names a polled URL only by its host.

import { badge, byId, element, fillList, heading, hint, reason } from "../shared/dom.js";
import { announce } from "../shared/events.js";
import { counted, duration, inOurTerms, moment, number } from "../shared/wording.js";
import { noteFailingSources } from "./health.js";
import { keepShowing } from "./refreshing.js";

const SHOWN = 100;

const facts = (...parts) => element("span.hint.facts", parts.filter(Boolean).join(" · "));

function sourceRow({ source, kind, feed, backlog, lag, last_success, last_error }) {
  const state = last_error ? badge("failing", "bad") : badge("working", "good");
  return element(
    "li.entry",
    heading(feed ?? source, hint(kind !== source && kind), state),
    facts(feed && source),
    facts(
      last_success ? `last success ${moment(last_success)}` : "no success yet",
      lag !== null && `lag ${duration(lag)}`,
      backlog && `${number(backlog)} waiting`,
    ),
    reason(last_error?.error),
  );
}

function feedRow({ feed, documents, last_document, lag, rejections, last_error }) {
  return element(
    "li.entry",
    heading(feed, hint(counted(documents, "document"))),
    facts(
      last_document ? `last ${moment(last_document.time)}` : "no document yet",
      lag !== null && `lag ${duration(lag)}`,
      rejections && `${number(rejections)} rejected`,
    ),
    // An error with no time is its source's, and is shown there.
    last_error?.time && reason(`At ${moment(last_error.time)}, ${inOurTerms(last_error.error)}`),
  );
}

function showList(id, items, row, ifEmpty) {
  const rank = ({ last_error, feed }) => (last_error ? 0 : feed ? 1 : 2);
  const shown = items.toSorted((one, other) => rank(one) - rank(other)).slice(0, SHOWN);
  fillList(byId(id), shown, row, ifEmpty);
  byId(`${id}-total`).textContent = items.length > SHOWN ? `${SHOWN} of ${number(items.length)}` : "";
}

export function startFeeds() {
  keepShowing("api/v1/feeds", 2000, ({ feeds, sources }) => {
    showList("sources", sources, sourceRow, "None of your feeds is polled or watched.");
    showList("feeds", feeds, feedRow, "No document has come yet.");
    noteFailingSources(sources.filter((source) => source.last_error).length);
    announce("feeds", feeds.slice(0, 10 * SHOWN).map(({ feed }) => feed));
  });
}
