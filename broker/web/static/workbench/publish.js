// Sending the workbench's document to a real feed.

import { ask } from "../shared/api.js";
import { byId, say } from "../shared/dom.js";
import { moment, now } from "../shared/wording.js";
import { checkedContent } from "./sample.js";

function bodyOf({ file, document }) {
  if (file) return Uint8Array.from(atob(file), (character) => character.charCodeAt(0));
  // Text goes out as UTF-8, whatever the file that it was copied from declared.
  return document.replace(/^(\s*<\?xml\s[^>]*?encoding\s*=\s*)(["'])[^"']*\2/, '$1"UTF-8"');
}

async function publish() {
  // The API takes any bytes and rejects them later, so the document is first read as its feed would read it.
  const content = await checkedContent();
  if (content.refusal) throw content.refusal;
  const path = `api/v1/feeds/${encodeURIComponent(byId("publish-feed").value)}`;
  const { feed } = await ask("POST", path, { body: bodyOf(content) });
  say("publish-note", `Published to ${feed} at ${moment(now())}.`, "good");
}

export function startPublishing() {
  byId("publish").addEventListener("submit", (event) => {
    event.preventDefault();
    say("publish-note");
    publish().catch(({ message, isPassing }) => {
      say("publish-note", `${isPassing ? "Not confirmed" : "Rejected"}: ${message}`, "bad");
    });
  });
}
