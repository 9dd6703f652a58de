// The document as text, with line numbers.

import { byId, element, fill } from "../shared/dom.js";

const source = byId("source");
const gutter = byId("gutter");
let lineCount = 1;
let marked = null;

const lineHeight = () => parseFloat(getComputedStyle(source).lineHeight);

export function showSource({ text, is_exact }) {
  if (source.value !== text) source.value = text;
  source.readOnly = !is_exact;
  countLines();
}

export function markLine(line) {
  marked = line;
  drawGutter();
}

export function goToLine({ line, column }) {
  const lines = source.value.split("\n", line);
  const start = lines.slice(0, -1).reduce((sum, text) => sum + text.length + 1, 0);
  const caret = start + Math.min((column ?? 1) - 1, lines.at(-1).length);
  // A field scrolls sideways to its caret only as it gains the focus.
  source.blur();
  source.setSelectionRange(caret, caret);
  source.focus();
  source.scrollTop = (line - 1) * lineHeight() - source.clientHeight / 3;
}

function countLines() {
  lineCount = source.value.split("\n").length;
  gutter.style.setProperty("--digits", `${lineCount}`.length);
  drawGutter();
}

/** Only the numbers in view, since a document may have a hundred thousand lines. */
function drawGutter() {
  const height = lineHeight();
  const above = Math.floor(source.scrollTop / height);
  const length = Math.min(lineCount - above, Math.ceil(source.clientHeight / height) + 1);
  const numbers = Array.from({ length }, (_, index) => above + index + 1);
  fill(gutter, ...numbers.map((line) => element(line === marked ? "div.bad" : "div", line)));
  gutter.style.setProperty("--shift", `${above * height - source.scrollTop}px`);
}

export function startSource() {
  source.addEventListener("input", countLines);
  source.addEventListener("scroll", drawGutter);
  new ResizeObserver(drawGutter).observe(source);
}
