// Between what stands in a form's box and the value in the scenario.
// A reader gives undefined for an empty box, and throws where it would have to guess.

import { duration, parseClock, shortClock } from "../format.js";

/** Amounts in these units run into thousands, and are never given to a thousandth. */
const IN_THOUSANDS = /_(m|s|t)(\/(min|max))?$/;
/** So many minutes, with no unit, are more likely to be seconds. */
const MOST_BARE_MINUTES = 600;
const UNIT_SECONDS = { h: 3600, min: 60, s: 1 };

export function written(kind, value) {
  if (kind === "time" && Number.isInteger(value) && value >= 0) return shortClock(value);
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

/** What is no number or time goes into the text as it was typed, and the service says what is wrong with it. */
export function parsed(kind, text, path) {
  const typed = text.trim();
  if (!typed) return undefined;
  if (kind === "time") return typed.replace(/^(\d\d?)[.h]?([0-5]\d)$/, "$1:$2").replace(/^\d\d?$/, "$&:00");
  if (kind !== "number") return typed;
  return typed === "none" ? null : (numberIn(typed, IN_THOUSANDS.test(path)) ?? typed);
}

/** A number above 0, for a box in a dialog. */
export function parsedAmount(text, name) {
  const amount = text.trim() ? (numberIn(text.trim(), true) ?? 0) : undefined;
  if (amount <= 0) throw new Error(`${name} must be a number above 0.`);
  return amount;
}

/** Seconds of the day. */
export function parsedTime(text) {
  const time = parsed("time", text);
  const seconds = time && parseClock(time);
  if (seconds === null) throw new Error(`“${text}” is no time. Write it as 06:30.`);
  return seconds;
}

/** Seconds, for minutes or for a duration such as "1 h 30 min". "any" is Infinity. */
export function parsedMinutes(text) {
  const typed = text.trim().toLowerCase();
  if (!typed) return undefined;
  if (typed === "any") return Infinity;
  if (Number(typed) >= MOST_BARE_MINUTES) {
    throw new Error(
      `${typed} minutes are ${duration(typed * 60)}. Write ${typed} s, or ${typed} min if you mean that.`,
    );
  }
  const parts = typed.split(/(?<=[a-z])\s*(?=\d)/).map((part) => {
    const [, digits, unit = "min"] = /^(.*?)\s*(h|min|s)?$/.exec(part);
    return (numberIn(digits, true) ?? Number.NaN) * UNIT_SECONDS[unit];
  });
  if (!parts.every((part) => part >= 0)) throw new Error(`“${text}” is no number of minutes.`);
  return Math.round(parts.reduce((sum, part) => sum + part));
}

export function writtenMinutes(seconds) {
  if (seconds === Infinity) return "any";
  return seconds == null
    ? ""
    : seconds % 15 || seconds >= MOST_BARE_MINUTES * 60
      ? duration(seconds)
      : String(seconds / 60);
}

/** With a decimal point or comma, and spaces between thousands. Null if it is no number. */
function numberIn(typed, inThousands) {
  const [, whole, rest] = /^([1-9]\d{0,2})[.,](\d{3})$/.exec(typed) ?? [];
  if (inThousands && whole) {
    const small = `${whole}.${rest}0`.replace(/\.?0{2,}$/, "");
    throw new Error(`“${typed}” can be read in two ways. Write ${whole}${rest} or ${small}.`);
  }
  const digits = typed.replace(/(?<=\d)\s(?=\d{3}\b)/g, "").replace(/^(-?\d+),(\d+)$/, "$1.$2");
  return /^-?(\d+\.?\d*|\.\d+)$/.test(digits) ? Number(digits) : null;
}
