// Signs in where the service wants a token, then starts each part of the page.

import { startActivity } from "./activity.js";
import { ask, getToken, setToken } from "./api.js";
import { byId, say } from "./dom.js";
import { startLive } from "./live.js";
import { editQuery, startQuery, tryQuery } from "./query.js";
import { startSample } from "./sample.js";
import { editSubscription, startSubscribing } from "./subscribe.js";
import { refreshSubscriptions, startSubscriptions } from "./subscriptions.js";

function edit(subscription) {
  editQuery(subscription.request);
  editSubscription(subscription);
  byId("xpath").focus();
}

function start(session) {
  document.querySelector("main").hidden = false;
  if (session.owner) {
    byId("sign-out").hidden = false;
    byId("sign-out").textContent = `Sign out ${session.owner}`;
  }
  startSample(session, tryQuery);
  startQuery();
  startSubscribing(session);
  startSubscriptions();
  startLive({ onEdit: edit, onChange: refreshSubscriptions });
  startActivity();
}

function useToken(token) {
  setToken(token);
  location.reload();
}

byId("sign-out").addEventListener("click", () => useToken(""));
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  // No token has other characters, and a header cannot carry them all.
  useToken(byId("token").value.trim().replace(/[^!-~]/g, "?"));
});

ask("GET", "console/session").then(start, (error) => {
  if (error.status !== 401) return say("health", error.message, "bad");
  byId("sign-in").hidden = false;
  byId("token").focus();
  if (getToken()) say("sign-in-note", error.message, "bad");
});
