// The document on the workbench. A file stays the bytes that it came as, which only the service decodes, until its
// text is edited.

import { ask } from "../shared/api.js";
import { button, byId, element, fill, say } from "../shared/dom.js";
import { keep, recall } from "../shared/draft.js";
import { announce } from "../shared/events.js";
import { latest, retryIfPassing } from "../shared/pacing.js";
import { number } from "../shared/wording.js";
import { goToLine, markLine, showSource, startSource } from "./source.js";
import { drawTree } from "./tree.js";

const source = byId("source");
const feed = byId("publish-feed");
/** `{document}` with text, or `{file}` with bytes in Base64. */
let content = { document: "" };
let drawn = {};
let refusal = null;
let prefixes = null;
let isNew = false;
let largest;

/** What the tree shows, so that rows in an answer are rows in the tree. Empty while the document cannot be read. */
export const sample = () => drawn;

/** The document as it stands, and the service's reason if it cannot read it. */
export async function checkedContent() {
  await redraw();
  return { ...content, refusal };
}

export function replaceContent(replacement) {
  content = replacement;
  if (!content.file) showSource({ text: content.document, is_exact: true });
  isNew = true;
  say("publish-note");
  redraw();
}

/** The next edit of the text replaces all of it. */
export const expectNewDocument = () => (isNew = true);

export function checkSize(size) {
  if (size > largest) throw new Error(`The workbench takes documents of up to ${largest >> 20} MiB.`);
}

function showTree(shown) {
  byId("tree").hidden = !shown;
  byId("editor").hidden = shown;
  byId("show-tree").setAttribute("aria-pressed", shown);
  byId("show-source").setAttribute("aria-pressed", !shown);
}

const redraw = latest(async (overtaken) => {
  const json = { ...content, feed: feed.value };
  const isKept = keep("sample", { content, feed: feed.value });
  const isEmpty = !content.file && !content.document.trim();
  let outline = null;
  let failure = null;
  try {
    checkSize(json.document?.length);
    const text = json.file && (await ask("POST", "console/source", { json }));
    if (text && !overtaken()) showSource(text);
    if (!isEmpty) outline = await ask("POST", "console/outline", { json });
  } catch (error) {
    failure = error;
  }
  if (overtaken()) return;
  refusal = failure;
  const isSame = outline && drawn.document === json.document && drawn.file === json.file;
  drawn = outline ? json : {};
  byId("publish-button").disabled = isEmpty;
  show(outline, failure, isKept);
  retryIfPassing(failure, redraw);
  // A document that can be read is read alike on every feed, so what was picked in it still holds.
  if (isSame) return;
  drawTree(outline?.lines ?? []);
  const hasOtherPrefixes = outline && prefixes && JSON.stringify(outline.prefixes) !== JSON.stringify(prefixes);
  prefixes = outline?.prefixes ?? prefixes;
  announce("sample", hasOtherPrefixes && prefixes);
}, 100);

function show(outline, failure, isKept) {
  byId("show-tree").disabled = !outline;
  if (!outline || isNew) showTree(Boolean(outline));
  markLine(failure?.line);
  // Not while the user types, whose caret it would move.
  if (isNew && failure?.line) goToLine(failure);
  isNew &&= Boolean(failure?.isPassing);
  if (failure) complain(failure);
  else say("document-note", outline ? caveats(outline, isKept) : "", "warn");
}

export function complain(error) {
  say("document-note", error.message, "bad");
  const advice = source.readOnly && " Its text cannot be edited here, since some of its bytes are not known.";
  const jump = error.line && button("button.quiet", () => goToLine(error), `Go to line ${error.line}`);
  fill(byId("document-note"), element("span", error.message, advice), jump);
}

function caveats({ lines, complete, repairs }, isKept) {
  const sentences = [
    repairs.length && `Repaired: ${repairs.join(", ")}.`,
    !complete && `The first ${number(lines.length)} lines are drawn. Queries see all of it.`,
    !isKept && "It is too large to be kept across a reload.",
  ];
  return sentences.filter(Boolean).join(" ");
}

export function startSample(session) {
  largest = session.largest_sample;
  startSource();
  source.addEventListener("input", () => {
    content = { document: source.value };
    say("publish-note");
    redraw();
  });
  feed.addEventListener("change", redraw);
  byId("show-tree").addEventListener("click", () => showTree(true));
  byId("show-source").addEventListener("click", () => showTree(false));
  const draft = recall("sample");
  feed.value = draft?.feed ?? feed.value;
  replaceContent(draft?.content ?? content);
}
