// Keeping a panel up to date.

import { ask } from "../shared/api.js";
import { keepDoing } from "../shared/pacing.js";

/** A failure leaves the panel as it was. The health badge tells of it, and the page dims what is out of date. */
export function keepShowing(path, interval, show) {
  keepDoing(() => ask("GET", path).then(show, () => {}), interval);
}
