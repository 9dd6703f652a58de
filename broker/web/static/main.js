// Signs in where the service wants a token, then starts each part of the page.

import { ask, getToken, setToken } from "./shared/api.js";
import { on } from "./shared/events.js";
import { byId, say } from "./shared/dom.js";
import { discardDraft, openDraft } from "./shared/draft.js";
import { sleep } from "./shared/pacing.js";
import { startActivity } from "./status/activity.js";
import { startCosts } from "./status/costs.js";
import { startDestinations } from "./status/destinations.js";
import { startFeeds } from "./status/feeds.js";
import { startHealth } from "./status/health.js";
import { startChosen } from "./subscriptions/chosen.js";
import { startList } from "./subscriptions/list.js";
import { startChoices } from "./workbench/choices.js";
import { startLoading } from "./workbench/loading.js";
import { startOptions } from "./workbench/options.js";
import { startPublishing } from "./workbench/publish.js";
import { startQuery } from "./workbench/query.js";
import { startSample } from "./workbench/sample.js";
import { startSubscribing } from "./workbench/subscribe.js";

const PARTS = [
  ...[startSample, startLoading, startPublishing, startQuery, startChoices, startOptions, startSubscribing],
  ...[startList, startChosen],
  ...[startHealth, startFeeds, startCosts, startDestinations, startActivity],
];

function start(session) {
  openDraft(session.owner);
  document.querySelector("main").hidden = false;
  byId("sign-out").hidden = !session.owner;
  byId("sign-out").textContent = `Sign out ${session.owner}`;
  for (const startPart of PARTS) startPart(session);
}

function askForToken() {
  if (!byId("sign-in").hidden) return;
  const wasSignedIn = !document.querySelector("main").hidden;
  document.querySelector("main").hidden = byId("sign-out").hidden = true;
  say("health");
  byId("sign-in").hidden = false;
  byId("token").focus();
  if (wasSignedIn) say("sign-in-note", "Your token is no longer accepted. Sign in again: your work is kept.", "warn");
  else if (getToken()) say("sign-in-note", "This token is not known.", "bad");
}

function useToken(token) {
  setToken(token);
  location.reload();
}

async function connect() {
  for (;;) {
    try {
      return await ask("GET", "console/session");
    } catch (error) {
      if (error.status === 401) return null;
      say("health", error.message, "bad");
      await sleep(2000);
    }
  }
}

on("unauthorized", askForToken);
byId("sign-out").addEventListener("click", () => {
  discardDraft();
  useToken("");
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  // No token has other characters, and a header cannot carry them all.
  useToken(byId("token").value.trim().replace(/[^!-~]/g, "?"));
});
connect().then((session) => session && start(session));
