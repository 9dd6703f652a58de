// The service's health, its charts, and the documents it could not read.

import { ask } from "./api.js";
import { Chart } from "./chart.js";
import { byId, clock, element, fill, say } from "./dom.js";
import { keepDoing } from "./pacing.js";

const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const duration = (seconds) => (seconds < 1 ? `${short(seconds * 1000)} ms` : `${short(seconds)} s`);
let shown = "";

function showHealth(health) {
  const down = Object.keys(health).filter((part) => !health[part]);
  if (down.length) say("health", `Down: ${down.join(", ")}`, "bad");
  else say("health", "Healthy", "good");
}

function showRejections(rejections) {
  const rows = JSON.stringify(rejections);
  if (rows === shown) return;
  shown = rows;
  fill(byId("rejections"), ...rejections.map(rejection), !rejections.length && element("li.empty", "None lately."));
}

function rejection({ time, feed, error, excerpt }) {
  const heading = element("div.heading", element("strong", feed), element("span.hint", clock(new Date(time * 1000))));
  return element("li.entry", heading, element("span.reason", error), excerpt && element("pre", excerpt));
}

export function startActivity() {
  const charts = [
    new Chart(byId("throughput"), {
      title: "Per second",
      series: { documents: "documents", matches: "matches" },
      format: short,
      least: 2,
    }),
    new Chart(byId("latency"), {
      title: "Latency",
      series: { latency_p50: "median", latency_p99: "p99" },
      format: duration,
      least: 0.002,
    }),
  ];
  keepDoing(async () => {
    const activity = await ask("GET", "console/activity").catch(() => say("health", "Unreachable", "bad"));
    if (!activity) return;
    showHealth(activity.health);
    showRejections(activity.rejections);
    for (const chart of charts) chart.draw(activity.samples);
  }, 1000);
}
