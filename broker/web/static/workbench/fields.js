// The query's fields: a row for each, with its name and its XPath.

import { button, byId, element, fill } from "../shared/dom.js";

const list = byId("fields");

export function readFields() {
  const pairs = [...list.children].map((row) => [...row.querySelectorAll("input")].map(({ value }) => value.trim()));
  return Object.fromEntries(pairs.filter(([name, xpath]) => name && xpath));
}

export function writeFields(fields) {
  fill(list, ...Object.entries(fields).map(row));
}

function input(label, placeholder, value) {
  return Object.assign(element("input"), { ariaLabel: label, placeholder, value, spellcheck: false });
}

function row([name, xpath]) {
  const remove = () => {
    node.remove();
    byId("add-field").focus();
    list.dispatchEvent(new Event("input"));
  };
  const node = element(
    "li",
    input("Field name", "name", name),
    input("Field XPath", "XPath from the selected node", xpath),
    Object.assign(button("button.quiet", remove, "×"), { ariaLabel: `Remove the field ${name}`.trim() }),
  );
  return node;
}

export function startFields(onChange) {
  list.addEventListener("input", onChange);
  byId("add-field").addEventListener("click", () => {
    list.append(row(["", ""]));
    list.lastChild.firstChild.focus();
  });
}
