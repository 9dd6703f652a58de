// The list of subscriptions. The service searches and pages it, so its length does not matter here.

import { ask, keyOf } from "../shared/api.js";
import { badge, button, byId, element, fill, fillList, heading, reason, say } from "../shared/dom.js";
import { on } from "../shared/events.js";
import { keepDoing, latest } from "../shared/pacing.js";
import { counted, number } from "../shared/wording.js";
import { choose, isChosen } from "./chosen.js";

const PAGE = 25;
const LONGEST_QUERY = 300;
const list = byId("subscription-list");
/** Where each page up to the present one starts. */
let cursors = [""];
let next = null;

const refresh = latest(async (overtaken) => {
  const [search, state] = [byId("search").value.trim(), byId("state").value];
  const query = { search, after: cursors.at(-1), limit: PAGE, ...(state && { state }) };
  try {
    const page = await ask("GET", "api/v1/subscriptions", { query });
    if (overtaken()) return;
    if (!page.items.length && cursors.length > 1) return turnTo(cursors.slice(0, -1));
    show(page, search || state ? "No subscription fits the search." : "No subscriptions yet. Make one above.");
    say("list-note");
  } catch (error) {
    say("list-note", error.message, "bad");
  }
}, 60);

function show(page, ifEmpty) {
  next = page.next;
  const first = (cursors.length - 1) * PAGE;
  fill(byId("total"), number(page.total));
  fill(byId("range"), `${number(first + 1)}–${number(first + page.items.length)} of ${number(page.total)}`);
  byId("pager").hidden = !next && !first;
  byId("previous").disabled = !first;
  byId("next").disabled = !next;

  // The rows stay while only their counts change.
  const rows = page.items.map(({ owner, name, state, error, request }) => ({ owner, name, state, error, request }));
  fillList(list, rows, row, ifEmpty);
  page.items.forEach((item, index) => {
    const entry = list.children[index].firstChild;
    entry.setAttribute("aria-pressed", isChosen(item));
    fill(entry.querySelector(".count"), counted(item.matches, "match", "matches"));
  });
}

function row(item) {
  const { state, error, request } = item;
  const title = heading(keyOf(item), element("span.hint.count"), badge(state, state === "active" ? "good" : "bad"));
  const route = [request.feed !== "#" && `in ${request.feed}`, request.to && `to ${request.to}`].filter(Boolean);
  const query = element(
    "span.heading",
    element("code.clipped", request.xpath.slice(0, LONGEST_QUERY)),
    route.length > 0 && element("span.hint.route.clipped", route.join(", ")),
  );
  return element("li", button("button.entry", () => choose(item), title, query, reason(error)));
}

function turnTo(starts) {
  cursors = starts;
  next = null;
  list.scrollTop = 0;
  refresh();
}

export function startList() {
  on("subscriptions", refresh);
  for (const id of ["search", "state"]) byId(id).addEventListener("input", () => turnTo([""]));
  byId("next").addEventListener("click", () => next && turnTo([...cursors, next]));
  byId("previous").addEventListener("click", () => cursors.length > 1 && turnTo(cursors.slice(0, -1)));
  keepDoing(refresh, 2000);
}
