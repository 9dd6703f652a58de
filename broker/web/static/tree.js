// The document as rows. A place is "row", "row/@n" or "row/text", as in workbench/outline.py.

import { byId, element } from "./dom.js";

const tree = byId("tree");
const nodes = new Map();
let lines = [];
/** The row of each start tag's end tag. */
let ends = [];
let cursor = 0;

export function drawTree(rows) {
  nodes.clear();
  ends = [];
  const open = [];
  lines = rows.map((row, index) => {
    const line = placed(element(`div.line.${row.kind}`, ...pieces(row, index)), `${index}`);
    line.style.setProperty("--depth", row.depth);
    if (row.kind === "start") ends[open[open.push(index) - 1]] = rows.length - 1;
    if (row.kind === "end") {
      line.dataset.place = open.at(-1);
      ends[open.pop()] = index;
    }
    return line;
  });
  cursor = 0;
  tree.replaceChildren(...lines);
}

function pieces(row, index) {
  const endTag = element("span.tag.closing", `</${row.name}>`);
  switch (row.kind) {
    case "text":
      return [row.text];
    case "comment":
      return [`<!-- ${row.text} -->`];
    case "processing-instruction":
      return [`<?${row.name} ${row.text}?>`];
    case "end":
      return [endTag];
  }
  const pair = (selector, [name, value]) => element(selector, `${name}="${value}"`);
  return [
    element("span.tag", `<${row.name}`),
    ...row.declarations.flatMap((declaration) => [" ", pair("span.declaration", declaration)]),
    ...row.attributes.flatMap((attribute, n) => [" ", placed(pair("span.attribute", attribute), `${index}/@${n}`)]),
    element("span.tag", row.kind === "leaf" && !row.text ? "/>" : ">"),
    row.text && placed(element("span", row.text), `${index}/text`),
    row.text && endTag,
  ];
}

function placed(node, place) {
  node.dataset.place = place;
  nodes.set(place, node);
  return node;
}

/** `places` are in document order. */
export function highlight(places) {
  for (const node of tree.querySelectorAll(".selected, .within")) node.classList.remove("selected", "within");
  let covered = 0;
  for (const place of places) {
    nodes.get(place)?.classList.add("selected");
    if (ends[place] === undefined) continue;
    for (covered = Math.max(covered, Number(place) + 1); covered <= ends[place]; covered += 1) {
      lines[covered].classList.add("within");
    }
  }
  const shown = places.map((place) => nodes.get(place)).filter(Boolean);
  if (shown.length && !shown.some(isInView)) reveal(shown[0]);
}

function isInView(node) {
  const top = node.offsetTop - tree.scrollTop;
  return top >= 0 && top < tree.clientHeight - 20;
}

/** Not scrollIntoView, which would also move the page away from the query being typed. */
function reveal(node) {
  tree.scrollTop = node.offsetTop - tree.clientHeight / 3;
}

export function onPick(pick) {
  tree.addEventListener("click", ({ target }) => {
    const place = target.closest("[data-place]")?.dataset.place;
    if (place && getSelection().isCollapsed) pick(place);
  });
  tree.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (move === undefined || !lines[cursor + move]) return;
    event.preventDefault();
    lines[cursor].classList.remove("cursor");
    const line = lines[(cursor += move)];
    line.classList.add("cursor");
    if (!isInView(line)) reveal(line);
    if (event.key === "Enter") pick(line.dataset.place);
  });
}
