// Building the page. Strings always become text nodes: nothing here or elsewhere parses markup.

export const byId = (id) => document.getElementById(id);

/** `element("p.hint", "text", child)`. Children that are null or false are left out. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  fill(node, ...children);
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...children.filter((child) => child || child === 0));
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

export const number = (value) => value.toLocaleString("en");
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
export const clock = (date) => date.toLocaleTimeString([], { hour12: false });
