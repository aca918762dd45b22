// When a service's trains leave, as a planner says it: at a time, give or take so many minutes, and then every so often.
//
// `DEPARTURE` and `INTERVAL` each show one field of the scenario in several boxes. `read` gives the boxes' values for
// the field, and `write` the field for the boxes' values and for what it was before.

import { counted, duration, secondsOf, shortClock } from "../format.js";
import { parsedMinutes, parsedTime, writtenMinutes } from "./typed.js";

/** How much later a new train may leave. With no limit, it could be put off for hours to spare a wait at a meet. */
const LEEWAY_S = 1800;

const minutes = { parse: parsedMinutes, show: writtenMinutes };
const leeway = {
  parse: parsedMinutes,
  show: (seconds) => writtenMinutes(seconds || null),
  placeholder: "0",
};

export const DEPARTURE = {
  boxes: [
    {
      words: "Leaves at",
      help: "When the first train should leave. Its delay counts from then.",
      placeholder: "HH:MM",
      parse: parsedTime,
      show: (seconds) => (seconds == null ? "" : shortClock(seconds)),
    },
    { ...leeway, words: "or earlier, min", help: "How many minutes earlier it may leave." },
    {
      ...leeway,
      words: "or later, min",
      help: "How many minutes later it may leave. Write “any” for no limit.",
    },
  ],
  read(window) {
    const { earliest, latest, target } = timesOf(window);
    if (earliest === null) return [target];
    const at = target !== null && earliest <= target && target <= (latest ?? Infinity) ? target : earliest;
    return [at, at - earliest, (latest ?? Infinity) - at];
  },
  write([at, earlier = 0, later = 0], before) {
    if (at == null) throw new Error("say when the train leaves.");
    const [earliest, latest] = [Math.max(0, at - earlier), at + later];
    const { target } = timesOf(before);
    if (earliest === latest && target === null) return shortClock(at);
    // A train that was dragged in the graph is still due at its old time.
    const apart =
      target !== null && target !== DEPARTURE.read(before)[0] && (target < earliest || target > latest);
    return {
      earliest: shortClock(earliest),
      ...(latest < Infinity && { latest: shortClock(latest) }),
      target: shortClock(apart ? target : at),
    };
  },
};

export const INTERVAL = {
  boxes: [
    { ...minutes, words: "Every, min", help: "The minutes from one train's departure to the next one's." },
    {
      ...leeway,
      words: "or longer, min",
      help: "How many minutes longer a gap may be. Write “any” for no limit.",
    },
  ],
  read(range) {
    if (range == null) return [];
    const { min, max } = typeof range === "object" ? range : { min: range, max: range };
    return [Number(min) || 0, (Number(max ?? Infinity) || 0) - (Number(min) || 0)];
  },
  write([every, longer = 0]) {
    if (every === Infinity || (every == null && !longer)) return undefined;
    const min = every ?? 0;
    return longer ? { min, ...(longer < Infinity && { max: min + longer }) } : min;
  },
};

/** The departure of a train that is added. */
export function newDeparture(seconds) {
  return DEPARTURE.write([seconds, 0, LEEWAY_S]);
}

/** What a service's boxes add up to, in a sentence or two. */
export function timingInWords({ departure, count = 1, interval_s: interval }) {
  const [at, earlier = 0, later = 0] = DEPARTURE.read(departure);
  if (at == null || later < 0) return "";
  const { target } = timesOf(departure);
  const from = shortClock(at - earlier);
  const range =
    later === Infinity ? `at any time from ${from} on` : `between ${from} and ${shortClock(at + later)}`;
  const due = target !== null && target !== at ? `, and is due to at ${shortClock(target)}` : "";
  const leaves = `leaves ${earlier || later ? range : `at ${from}`}${due}`;
  if (!(count > 1)) return `It ${leaves}.`;
  const [every, longer] = INTERVAL.read(interval);
  const first = `The first of ${counted(Number(count), "train")} ${leaves}.`;
  if (every == null || longer < 0) return `${first} The others follow at any interval.`;
  const last = shortClock(at + (count - 1) * every);
  if (!longer)
    return `${first} The others follow every ${duration(every)}, until ${earlier || later ? "about " : ""}${last}.`;
  return `${first} The others follow ${duration(every)} ${longer < Infinity ? `to ${duration(every + longer)}` : "or more"} apart.`;
}

/** A window's times in seconds, with null for one that is not given. */
export function timesOf(window) {
  const whole = typeof window === "object" ? (window ?? {}) : { earliest: window, latest: window };
  return {
    earliest: secondsOf(whole.earliest),
    latest: secondsOf(whole.latest),
    target: secondsOf(whole.target),
  };
}
