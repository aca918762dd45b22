// What a day's revisions come to: the rows of its log, each with what has become of it.

import { capital, secondsOf } from "../format.js";
import { at, inWords, itemsOf, steadinessInWords } from "./words.js";

/** A revision that moves the clock further than this may have a mistyped time. */
export const LEAP_S = 3600;
/** A feed moves the clock every few seconds. Such small steps get no row, except the last. */
const TICK_S = 300;

/** The entries that no revision has undone. */
export function counting(entries) {
  const undone = new Set();
  const kept = entries.toReversed().filter(({ revision, events }) => {
    if (undone.has(revision)) return false;
    for (const other of events.undo ?? []) undone.add(other);
    return true;
  });
  return kept.reverse();
}

/**
 * Oldest first. Each row has `words`, and the `entry` of the log that it comes from, unless that is too old to be at
 * hand. A row for an item has `told`, its {list, item}. `fate` says what has become of one that no longer counts.
 */
export function rowsOf(entries, railway) {
  const { known } = railway;
  const counted = new Set(counting(entries));
  const inForce = new Set(itemsOf(known).map(({ item }) => item.id));
  const rows = [];
  /** By id, the words for each item, and the rows that tell or withdraw it. */
  const [words, news] = [new Map(), new Map()];
  let clock = 0;
  for (const entry of entries) {
    const { events } = entry;
    const own = [
      ...itemsOf(events).map((told) => ({ told, id: told.item.id, words: inWords(told, railway) })),
      ...(events.withdraw ?? []).map((id) => ({
        id,
        words: `Withdrawn: ${words.get(id) ?? "an earlier report"}`,
      })),
      ...(events.undo ?? []).map((revision) => ({ words: `Revision ${revision} is undone` })),
      ...[steadinessInWords(events)].filter(Boolean).map((settings) => ({ words: capital(settings) })),
    ];
    const now = timeOf(entry);
    const isStep = !own.length && (now - clock >= TICK_S || entry === entries.at(-1));
    if (isStep || (clock > 0 && now - clock > LEAP_S))
      own.push({ words: `The clock moves on to ${at(now)}` });
    if (counted.has(entry)) clock = Math.max(clock, now);
    for (const row of own.map((each) => ({ ...each, entry, fate: counted.has(entry) ? null : "undone" }))) {
      rows.push(row);
      if (row.told) words.set(row.id, row.words);
      if (row.id && !row.fate) news.set(row.id, [...(news.get(row.id) ?? []), row]);
    }
  }
  for (const [id, own] of news) {
    // The newest news stands, whenever it came.
    own.sort((one, other) => timeOf(one.entry) - timeOf(other.entry));
    for (const [index, row] of own.entries()) {
      const next = own[index + 1];
      if (!row.told || (!next && inForce.has(id))) continue;
      row.fate = next && !next.told ? `withdrawn at ${at(timeOf(next.entry))}` : "replaced";
    }
  }
  const older = itemsOf(known).filter(({ item }) => !news.has(item.id));
  return [...older.map((told) => ({ told, id: told.item.id, words: inWords(told, railway) })), ...rows];
}

/** A body that only undoes others may have none, which counts as midnight. */
export function timeOf({ events }) {
  return secondsOf(events.now) ?? 0;
}
