// Sends a day its events, and follows its plans. An EventSource cannot send a key, so the stream is read through fetch.

import { isPassing, pause, post, request } from "../api.js";

const MOST_REPEATS = 10;
const RETRY_MS = 1000;
/** The service says something at least every 15 s. */
const SILENCE_MS = 40_000;

export function dayPath(id, ...parts) {
  return ["v1/days", ...[id, ...parts].map(encodeURIComponent)].join("/");
}

/**
 * Tell the day something, and resolve to the receipt. A day ignores a body that it has had before, as a feed repeats
 * itself. A person means it again, perhaps after taking it back, so it is then sent as news of a second after `now`.
 */
export async function tell(id, events, now) {
  const send = (body) => post(dayPath(id, "events"), JSON.stringify(body));
  let receipt = await send(events);
  for (let later = 1; !receipt.changed && later <= MOST_REPEATS; later += 1)
    receipt = await send({ ...events, now: now + later });
  return receipt;
}

/** Goes on from the last plan after every break, and throws once the day is gone or the signal is given. */
export async function followPlans(id, signal, { onPlan, onConnection }) {
  let last = null;
  for (;;) {
    await untilVisible();
    signal.throwIfAborted();
    const connection = new AbortController();
    const drop = () => connection.abort();
    const until = { signal: connection.signal };
    let watchdog = setTimeout(drop, SILENCE_MS);
    signal.addEventListener("abort", drop, until);
    // A browser opens only six connections to a host, for all its tabs together.
    document.addEventListener("visibilitychange", drop, until);
    try {
      const headers = last === null ? {} : { "Last-Event-ID": last };
      const response = await request(dayPath(id, "stream"), { headers, ...until });
      onConnection(true);
      for await (const line of lines(response.body)) {
        clearTimeout(watchdog);
        watchdog = setTimeout(drop, SILENCE_MS);
        if (!line.startsWith("data:")) continue;
        const plan = JSON.parse(line.slice(5));
        last = plan.sequence;
        onPlan(plan);
      }
    } catch (error) {
      if (error.name !== "AbortError" && !isPassing(error)) throw error;
    } finally {
      clearTimeout(watchdog);
      drop();
    }
    if (document.hidden) continue;
    onConnection(false);
    await pause(RETRY_MS);
  }
}

/** Whole lines, until the stream ends or breaks. */
async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const parts = (rest + value).split("\n");
    rest = parts.pop();
    yield* parts;
  }
}

async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
