// How one part of the page tells the others, without importing them.
//
//   unauthorized    the service has refused the token
//   sample          the document has been read again; with its prefixes if they have changed
//   polled          a polled feed's document was loaded; with the feed
//   query           the query was changed, other than by a click on the document
//   tried           the query has been tried; with whether it is accepted
//   edit            a subscription is to be opened in the workbench; with it
//   subscriptions   one was made, changed, chosen or removed
//   removed         with the one that was
//   feeds           with the names of those that the service knows

const bus = new EventTarget();

export const announce = (name, detail) => bus.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, listener) => bus.addEventListener(name, ({ detail }) => listener(detail));
