// Where a document comes from: a paste, a file, the example or a polled feed.

import { download } from "../shared/api.js";
import { byId, option } from "../shared/dom.js";
import { announce } from "../shared/events.js";
import { checkSize, complain, expectNewDocument, replaceContent } from "./sample.js";

async function load(getFile) {
  try {
    const file = await getFile();
    checkSize(file.size);
    if (!file.size) throw new Error("The file is empty.");
    const bytes = new Uint8Array(await file.arrayBuffer());
    replaceContent({ file: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) });
  } catch (error) {
    complain(error);
  }
}

/** A paste outside any field, or over all of the source, is a new document. Any other is an edit. */
function acceptPaste(event) {
  const source = byId("source");
  const text = event.clipboardData.getData("text");
  if (event.target === source && !source.readOnly) {
    if (source.selectionEnd - source.selectionStart >= source.value.trim().length) expectNewDocument();
  } else if ((event.target === source || !event.target.closest("input, textarea")) && text.trim().startsWith("<")) {
    event.preventDefault();
    replaceContent({ document: text });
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
  select.append(...feeds.map((name) => option(name)));
  select.addEventListener("change", () => {
    const feed = select.value;
    if (!feed) return;
    byId("publish-feed").value = feed;
    announce("polled", feed);
    load(() => download("console/polled", { feed }));
  });
  // Not at once, or the arrow keys could never pass the first feed.
  select.addEventListener("blur", () => (select.value = ""));
}

export function startLoading(session) {
  document.addEventListener("paste", acceptPaste);
  byId("example").addEventListener("click", () => load(() => download("static/example.xml")));
  byId("open").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    const [file] = target.files;
    if (file) load(() => file).then(() => (target.value = ""));
  });
  acceptDrops(byId("document-card"));
  offerPolled(byId("polled"), session.polled);
}
