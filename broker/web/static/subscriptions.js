// The list of subscriptions. The service searches and pages it, so its length does not matter here.

import { ask } from "./api.js";
import { button, byId, counted, element, fill, number, say } from "./dom.js";
import { isWatched, watch } from "./live.js";
import { keepDoing, latest } from "./pacing.js";

const PAGE = 25;
const LONGEST_QUERY = 300;
const list = byId("subscription-list");
/** Where each page up to the present one starts. */
let cursors = [""];
let next = null;
let shown = "";

export const refreshSubscriptions = latest(async (overtaken) => {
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

  // The rows stay while only their counts change, so that a refresh takes away neither the focus nor a click.
  const rows = JSON.stringify([ifEmpty, page.items.map((item) => ({ ...item, matches: 0 }))]);
  if (rows !== shown) fill(list, ...page.items.map(row), !page.items.length && element("li.empty", ifEmpty));
  shown = rows;
  page.items.forEach((item, index) => {
    const entry = list.children[index].firstChild;
    entry.setAttribute("aria-pressed", isWatched(item));
    fill(entry.querySelector(".count"), counted(item.matches, "match", "matches"));
  });
}

function row(item) {
  const { owner, name, state, error, request } = item;
  const heading = element(
    "span.heading",
    element("strong", `${owner}/${name}`),
    element("span.hint.count"),
    element(`span.badge.${state === "active" ? "good" : "bad"}`, state),
  );
  const query = element(
    "span.heading",
    element("code.clipped", request.xpath.slice(0, LONGEST_QUERY)),
    request.feed !== "#" && element("span.hint.feed.clipped", `in ${request.feed}`),
  );
  const choose = () => watch(item).then(refreshSubscriptions);
  return element("li", button("button.entry", choose, heading, query, error && element("span.reason", error)));
}

function turnTo(starts) {
  cursors = starts;
  next = null;
  list.scrollTop = 0;
  refreshSubscriptions();
}

export function startSubscriptions() {
  for (const id of ["search", "state"]) byId(id).addEventListener("input", () => turnTo([""]));
  byId("next").addEventListener("click", () => next && turnTo([...cursors, next]));
  byId("previous").addEventListener("click", () => cursors.length > 1 && turnTo(cursors.slice(0, -1)));
  keepDoing(refreshSubscriptions, 2000);
}
