// The document on the workbench: where it comes from, how it is shown, and publishing it.

import { ask, send } from "./api.js";
import { byId, clock, element, number, say } from "./dom.js";
import { latest } from "./pacing.js";
import { drawTree } from "./tree.js";

const source = byId("source");
const feed = byId("publish-feed");
let drawn = "";
let wantsTree = false;
let largest;
let changed;

/** What the tree shows, so that places in an answer are places in the tree. Empty while the source cannot be read. */
export const sample = () => ({ document: drawn, feed: feed.value });

function showTree(shown) {
  byId("tree").hidden = !shown;
  source.hidden = shown;
  byId("show-tree").setAttribute("aria-pressed", shown);
  byId("show-source").setAttribute("aria-pressed", !shown);
}

const complain = (error) => say("document-note", error.message, "bad");

function checkSize(size) {
  if (size > largest) throw new Error(`The workbench takes documents of up to ${largest >> 20} MiB.`);
}

const redraw = latest(async (overtaken) => {
  const text = source.value.trim() && source.value;
  let drawing = null;
  let failure = null;
  try {
    checkSize(text.length);
    if (text) drawing = await ask("POST", "console/outline", { json: { document: text, feed: feed.value } });
  } catch (error) {
    failure = error;
  }
  if (overtaken()) return;
  drawn = drawing ? text : "";
  drawTree(drawing?.rows ?? []);
  byId("show-tree").disabled = !drawing;
  byId("publish-button").disabled = !text;
  if (!drawing || wantsTree) showTree(Boolean(drawing));
  wantsTree = false;
  if (failure) complain(failure);
  else say("document-note", drawing ? caveats(drawing) : "", "warn");
  changed();
}, 100);

function caveats({ rows, complete, repairs }) {
  const repaired = repairs.length ? `Repaired: ${repairs.join(", ")}. ` : "";
  return repaired + (complete ? "" : `The first ${number(rows.length)} rows are drawn. Queries see all of it.`);
}

function replaceSource(text) {
  source.value = text;
  wantsTree = true;
  say("publish-note");
  redraw();
}

/** `getFile` gives a Blob in any encoding, or gzipped: the service turns it into text, as it would read it. */
async function load(getFile) {
  try {
    const file = await getFile();
    checkSize(file.size);
    const text = await ask("POST", "console/text", { query: { feed: feed.value }, body: file }).catch((error) => {
      if (error.status !== 400) throw error;
      // It is shown as it is, so that the fault can be seen and mended.
      return file.text();
    });
    replaceSource(text);
  } catch (error) {
    complain(error);
  }
}

const download = (path, query) => load(async () => (await send("GET", path, { query })).blob());

async function publish(event) {
  event.preventDefault();
  // The text goes out as UTF-8, whatever the file that it was copied from declared.
  const body = source.value.replace(/^(\s*<\?xml\s[^>]*?encoding\s*=\s*)(["'])[^"']*\2/, '$1"UTF-8"');
  try {
    const published = await ask("POST", `api/v1/feeds/${encodeURIComponent(feed.value)}`, { body });
    say("publish-note", `Published to ${published.feed} at ${clock(new Date())}.`, "good");
  } catch (error) {
    say("publish-note", error.message, "bad");
  }
}

/** A paste outside any field, or over all of the source, is a new document. Any other is an edit. */
function acceptPaste({ target, clipboardData }) {
  if (target === source) wantsTree = source.selectionEnd - source.selectionStart >= source.value.trim().length;
  else if (!target.closest("input, textarea") && clipboardData.getData("text").trim().startsWith("<")) {
    replaceSource(clipboardData.getData("text"));
  }
}

function acceptDrops(card) {
  card.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    card.classList.add("dropping");
  });
  card.addEventListener("dragleave", () => card.classList.remove("dropping"));
  card.addEventListener("drop", (event) => {
    card.classList.remove("dropping");
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    load(() => file);
  });
}

function offerPolled(select, feeds) {
  select.hidden = !feeds.length;
  select.append(...feeds.map((name) => Object.assign(element("option", name), { value: name })));
  select.addEventListener("change", () => {
    feed.value = select.value;
    select.value = "";
    download("console/polled", { feed: feed.value });
  });
}

export function startSample(session, onChange) {
  largest = session.largest_sample;
  changed = onChange;
  source.addEventListener("input", redraw);
  document.addEventListener("paste", acceptPaste);
  feed.addEventListener("change", redraw);
  byId("show-tree").addEventListener("click", () => showTree(true));
  byId("show-source").addEventListener("click", () => showTree(false));
  byId("example").addEventListener("click", () => download("static/example.xml"));
  byId("open").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    const [file] = target.files;
    if (file) load(() => file).then(() => (target.value = ""));
  });
  byId("publish").addEventListener("submit", publish);
  acceptDrops(byId("document-card"));
  offerPolled(byId("polled"), session.polled);
  // The browser may have restored the text after a reload.
  redraw();
}
