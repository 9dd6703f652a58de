// A subscription's history, a page at a time. The first page, with the newest matches, keeps up with them.

import { ask, subscriptionPath } from "../shared/api.js";
import { byId, element, fill } from "../shared/dom.js";
import { matchRow } from "./entries.js";

const PAGE = 25;

export class History {
  /** Where each page up to the present one starts. */
  #cursors = [""];
  #page = null;
  /** By id. Rows are used again, so that XML that was opened stays open. */
  #rows = new Map();

  constructor(subscription) {
    this.subscription = subscription;
  }

  newer() {
    if (this.#cursors.length > 1) this.#turnTo(this.#cursors.slice(0, -1));
  }

  older() {
    if (this.#page?.next) this.#turnTo([...this.#cursors, this.#page.next]);
  }

  async update(isReplaced) {
    const cursors = this.#cursors;
    if (this.#page && (cursors.length > 1 || !(await this.#hasNews()))) return;
    const page = await this.#read({ order: "newest", after: cursors.at(-1), limit: PAGE });
    if (!isReplaced() && cursors === this.#cursors) this.#show(page);
  }

  #read(query) {
    return ask("GET", `${subscriptionPath(this.subscription)}/history`, { query });
  }

  async #hasNews() {
    return (await this.#read({ after: this.#page.items[0]?.id ?? "", limit: 1 })).items.length > 0;
  }

  #turnTo(cursors) {
    this.#cursors = cursors;
    this.#page = null;
    byId("matches").scrollTop = 0;
  }

  #show(page) {
    const list = byId("matches");
    this.#page = page;
    this.#rows = new Map(page.items.map((item) => [item.id, this.#rows.get(item.id) ?? matchRow(item)]));
    const rows = [...this.#rows.values()];
    // A row that was moved would lose the focus.
    for (const row of [...list.children]) if (!rows.includes(row)) row.remove();
    rows.forEach((row, index) => row.isConnected || list.insertBefore(row, list.children[index] ?? null));
    if (!rows.length) fill(list, element("li.empty", "Waiting for a matching document."));
    const number = this.#cursors.length;
    fill(byId("match-range"), `Page ${number}`);
    byId("match-pager").hidden = number === 1 && !page.next;
    byId("newer").disabled = number === 1;
    byId("older").disabled = !page.next;
  }
}
