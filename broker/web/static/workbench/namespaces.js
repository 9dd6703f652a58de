// The user's own prefix bindings. The document's are never written here, so they change when it does.

import { byId } from "../shared/dom.js";

const box = byId("namespaces");

/** Also as it stands in a document: xmlns:prefix="URI". */
const bindingIn = (line) => /^\s*(?:xmlns(?::|(?=\s*=)))?([^=\s]*)\s*=\s*(["']?)(.*?)\2\s*$/.exec(line);
const lines = () => box.value.split("\n").filter((line) => line.trim());

export const malformedBinding = () => lines().find((line) => !bindingIn(line));

export function readNamespaces() {
  const bindings = lines().map(bindingIn).filter(Boolean);
  return Object.fromEntries(bindings.map(([, prefix, , uri]) => [prefix, uri]));
}

export function writeNamespaces(namespaces) {
  box.value = Object.entries(namespaces)
    .map(([prefix, uri]) => `${prefix}=${uri}`)
    .join("\n");
}

/** Drops the bindings that would hide a new document's names. */
export function followDocument(prefixes) {
  const uris = Object.values(prefixes);
  const fits = ([prefix, uri]) => (prefix ? (prefixes[prefix] ?? uri) === uri : uris.includes(uri));
  writeNamespaces(Object.fromEntries(Object.entries(readNamespaces()).filter(fits)));
}
