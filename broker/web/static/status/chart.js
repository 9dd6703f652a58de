// A line chart of one sample a second, in SVG.

import { element, fill } from "../shared/dom.js";

const MARGIN = { top: 14, right: 14, bottom: 26, left: 58 };
/** Seconds shown: the first of these that holds all samples. */
const SPANS = [60, 120, 300];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

/** The least round number, with a round half, that is no less than `value`. */
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 4, 6, 8, 10].find((factor) => factor * power >= value);
}

export class Chart {
  /** `series` maps a sample's field to its label. `least` is the lowest that the axis may end. */
  constructor(figure, { title, series, format, least }) {
    Object.assign(this, { series: Object.entries(series), format, least, samples: [] });
    this.keys = this.series.map((_, index) => element(`span.key.series-${index}`));
    this.svg = shape("svg", { role: "img", "aria-label": `${title} in the last minutes` });
    fill(figure, element("header", element("h2", title), ...this.keys), this.svg);
    new ResizeObserver(() => this.draw(this.samples)).observe(this.svg);
  }

  draw(samples) {
    this.samples = samples;
    const { width, height } = this.svg.getBoundingClientRect();
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const now = samples.at(-1)?.time ?? 0;
    const span = SPANS.find((seconds) => seconds >= samples.length) ?? SPANS.at(-1);
    const shown = samples.filter(({ time }) => now - time <= span);
    const most = ceiling(Math.max(this.least, ...shown.flatMap((sample) => this.series.map(([key]) => sample[key]))));
    const x = (time) => right - ((now - time) / span) * (right - left);
    const y = (value) => bottom - (value / most) * (bottom - top);

    const grid = [0, most / 2, most].flatMap((value) => [
      shape("line", { x1: left, x2: right, y1: y(value), y2: y(value) }),
      shape("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, value ? this.format(value) : "0"),
    ]);
    const lines = this.series.map(([key, label], index) => {
      const last = shown.findLast((sample) => sample[key] !== null);
      fill(this.keys[index], `${last ? this.format(last[key]) : "–"} ${label}`);
      // A second with no value breaks the line, and a lone value is a dot.
      const moves = shown.map(({ time, [key]: value }, at) => {
        if (value === null) return "";
        return `${at && shown[at - 1][key] !== null ? "L" : "M"}${x(time).toFixed(1)} ${y(value).toFixed(1)}h.1`;
      });
      return shape("path", { class: `series-${index}`, d: moves.join("") });
    });
    fill(
      this.svg,
      ...grid,
      shape("text", { x: left, y: height - 9 }, `${span / 60} min ago`),
      shape("text", { x: right, y: height - 9, "text-anchor": "end" }, "now"),
      ...lines.reverse(),
    );
  }
}
