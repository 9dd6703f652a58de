// Building the page. Strings always become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

/** `element("p.hint", "text", child)`. Children that are falsy, 0 too, are left out. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  fill(node, ...children);
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...children.filter(Boolean));
}

export function button(selector, onClick, ...children) {
  const node = element(selector, ...children);
  node.type = "button";
  node.addEventListener("click", onClick);
  return node;
}

/** Sets a note or a badge. `tone` is good, warn or bad. With no text it is hidden. */
export function say(id, text = "", tone = "") {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
  node.hidden = !text;
  for (const name of ["good", "warn", "bad"]) node.classList.toggle(name, name === tone);
}

export const option = (label, value = label) => Object.assign(element("option", label), { value });

const drawn = new WeakMap();

/** Draws a list only if its items have changed, so that a refresh takes away neither the focus nor a click. */
export function fillList(list, items, row, ifEmpty) {
  const state = JSON.stringify([items, ifEmpty]);
  if (drawn.get(list) === state) return;
  drawn.set(list, state);
  const focused = [...list.querySelectorAll("button")].indexOf(document.activeElement);
  fill(list, ...items.map(row), !items.length && ifEmpty && element("li.empty", ifEmpty));
  list.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
}

/** The first line of a list's row: a name, and what stands to its right. */
export const heading = (name, ...rest) => element("span.heading", element("strong", name), ...rest);
export const hint = (text) => text && element("span.hint", text);
export const badge = (text, tone) => element(`span.badge.${tone}`, text);
export const reason = (text) => text && element("span.reason", text);
