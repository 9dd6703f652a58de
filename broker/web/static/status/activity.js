// The charts of the caller's own traffic, and the documents that could not be read.

import { byId, element, fillList, heading, hint, reason } from "../shared/dom.js";
import { duration, inOurTerms, moment, short } from "../shared/wording.js";
import { Chart } from "./chart.js";
import { keepShowing } from "./refreshing.js";

function rejection({ time, feed, error, excerpt }) {
  const title = heading(feed, hint(moment(time)));
  return element("li.entry", title, reason(inOurTerms(error)), excerpt && element("pre", excerpt));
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
  keepShowing("api/v1/activity", 1000, ({ samples, rejections }) => {
    fillList(byId("rejections"), rejections, rejection, "None lately.");
    for (const chart of charts) chart.draw(samples);
  });
}
