// When work is done.

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Wraps `work` so that one run is under way at a time, and calls made meanwhile become one more run.
 * `work` is given a function that says whether it has been overtaken, and should then show nothing.
 */
export function latest(work, delay = 0) {
  let asked = 0;
  let running = null;
  async function drain() {
    try {
      for (let done = -1; done !== asked; ) {
        await sleep(delay);
        const turn = (done = asked);
        await work(() => turn !== asked);
      }
    } finally {
      running = null;
    }
  }
  return () => {
    asked += 1;
    return (running ??= drain());
  };
}

/** Repeats `work` while the page is in view. Slow answers are asked for less often, to spare a busy service. */
export async function keepDoing(work, interval, { evenIfHidden = false } = {}) {
  for (;;) {
    const start = performance.now();
    if (!document.hidden || evenIfHidden) await work();
    await sleep(Math.max(interval, Math.min(10 * (performance.now() - start), 5 * interval)));
  }
}

/** Runs the tasks that it is given one after another. */
export function queue() {
  let last = Promise.resolve();
  return (task) => (last = last.then(task, task));
}

/** Calls `again` soon if the failure was not the request's own fault. */
export function retryIfPassing(failure, again) {
  if (failure?.isPassing) setTimeout(again, 1500);
}
