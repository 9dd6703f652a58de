// The document as lines, as in workbench/outline.py. Each part that can be picked stands for a row of the tape.

import { byId, element } from "../shared/dom.js";

const tree = byId("tree");
/** By row: an element's line, or an attribute's or a text's part of one. */
const nodes = new Map();
/** By an element's row: the indexes of its first and last lines. */
const extents = new Map();
let lines = [];
let cursor = null;

export function drawTree(outline) {
  nodes.clear();
  extents.clear();
  let number = 0;
  lines = outline.map((line, index) => {
    const node = element(`div.line.${line.kind}`, ...pieces(line));
    node.style.setProperty("--depth", line.depth);
    if (line.number > number) node.dataset.number = number = line.number;
    if (line.kind === "start") extents.set(line.row, [index, outline.length - 1]);
    if (line.kind === "end") extents.get(line.row)[1] = index;
    else nodes.set(line.row, node);
    node.dataset.row = line.row;
    return node;
  });
  tree.style.setProperty("--digits", `${number}`.length);
  tree.replaceChildren(...lines);
  moveCursor(tree.querySelector(".part"));
}

function pieces({ kind, row, name, text, text_row, declarations, attributes }) {
  const endTag = element("span.tag.closing", `</${name}>`);
  switch (kind) {
    case "text":
      return [part("span.value", row, text)];
    case "comment":
      return [part("span", row, `<!-- ${text} -->`)];
    case "processing-instruction":
      return [part("span", row, `<?${name} ${text}?>`)];
    case "end":
      return [endTag];
  }
  return [
    part("span.tag", row, `<${name}`),
    ...declarations.flatMap(([prefix, uri]) => [" ", element("span.declaration", `${prefix}="${uri}"`)]),
    ...attributes.flatMap(([own, key, value]) => [" ", part("span.attribute.value", own, `${key}="${value}"`)]),
    element("span.tag", kind === "leaf" && !text ? "/>" : ">"),
    text && part("span.value", text_row, text),
    text && endTag,
  ];
}

function part(selector, row, text) {
  const node = Object.assign(element(`${selector}.part`, text), { id: `row-${row}`, role: "button" });
  node.dataset.row = row;
  nodes.set(row, node);
  return node;
}

/** `rows` are in document order. */
export function highlight(rows) {
  for (const node of tree.querySelectorAll(".selected, .within")) node.classList.remove("selected", "within");
  let covered = 0;
  for (const row of rows) {
    nodes.get(row)?.classList.add("selected");
    const [first, last] = extents.get(row) ?? [0, -1];
    for (covered = Math.max(covered, first + 1); covered <= last; covered += 1) lines[covered].classList.add("within");
  }
  const shown = rows.map((row) => nodes.get(row)).filter(Boolean);
  // Someone who is picking from the tree must not have it move.
  if (shown.length && document.activeElement !== tree && !shown.some(isInView)) reveal(shown[0]);
}

const topOf = (node) => node.getBoundingClientRect().top - tree.getBoundingClientRect().top;
const isInView = (node) => topOf(node) >= 0 && topOf(node) < tree.clientHeight - 20;

/** Not scrollIntoView, which would also move the page away from the query being typed. */
function reveal(node) {
  tree.scrollTop += topOf(node) - tree.clientHeight / 3;
}

function moveCursor(target) {
  cursor?.classList.remove("cursor");
  cursor = target;
  cursor?.classList.add("cursor");
  tree.setAttribute("aria-activedescendant", cursor?.id ?? "");
}

/** Left and right go through every part; up and down, through the first of each line. */
function partAfter(key) {
  const parts = [...tree.querySelectorAll(".part")];
  const firsts = parts.filter((node) => node === node.parentNode.firstChild);
  const [at, line] = [parts.indexOf(cursor), firsts.indexOf(cursor.parentNode.firstChild)];
  const moves = {
    ArrowLeft: parts[at - 1],
    ArrowRight: parts[at + 1],
    ArrowUp: firsts[line - 1],
    ArrowDown: firsts[line + 1],
    Home: firsts[0],
    End: firsts.at(-1),
  };
  return key in moves ? (moves[key] ?? cursor) : null;
}

/** The word in which a click has left the caret. */
function clickedWord(target) {
  const { anchorNode, anchorOffset } = getSelection();
  if (anchorNode?.parentNode !== target || target.matches(".attribute")) return undefined;
  const words = [...anchorNode.data.matchAll(/[\p{L}\p{M}\p{N}]+/gu)];
  return words.find(({ index, 0: word }) => index <= anchorOffset && anchorOffset <= index + word.length)?.[0];
}

/** `pick` is given the row, whether it is a value and not a tag, and the word under the pointer if there is one. */
export function onPick(pick) {
  const pickPart = (node, word) => pick({ row: Number(node.dataset.row), isValue: node.matches(".value"), word });
  tree.addEventListener("click", ({ target }) => {
    const node = target.closest("[data-row]");
    if (!node || !getSelection().isCollapsed) return;
    moveCursor(byId(`row-${node.dataset.row}`));
    pickPart(cursor, clickedWord(target));
  });
  tree.addEventListener("keydown", (event) => {
    const isPick = event.key === "Enter" || event.key === " ";
    const target = cursor && (isPick ? cursor : partAfter(event.key));
    if (!target) return;
    event.preventDefault();
    moveCursor(target);
    if (!isInView(target)) reveal(target);
    if (isPick) pickPart(target);
  });
}
