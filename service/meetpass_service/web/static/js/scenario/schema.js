// What the scenario's JSON Schema says of a field: its kind, its name, its unit and its help.

import { capital } from "../format.js";

const UNITS = {
  _s: "s",
  _m: "m",
  _t: "t",
  _kn_per_kmh2: "kN/(km/h)²",
  _kn_per_kmh: "kN/(km/h)",
  _kmh: "km/h",
  _mps2: "m/s²",
  _kn: "kN",
};

const NAMES = {
  lat: ["Latitude", "°"],
  lon: ["Longitude", "°"],
  kmh: ["Speed", "km/h"],
  permille: ["Slope", "‰"],
  count: ["Trains"],
  min_s: ["At least", "s"],
  run_s: ["Running time", "s"],
  platform_m: ["Platform length", "m"],
  turnout_kmh: ["Turnout speed", "km/h"],
  turn_s: ["Time to turn", "s"],
  missed_stop_s: ["Cost of a missed stop", "s"],
  missed_s: ["Cost of dropping it", "s"],
  also: ["Also on"],
  except: ["Not on"],
  extra_s: ["Extra time", "s"],
};

/** What the help quotes that is no field's name, or that the forms show as it is. */
const VALUES = ["station", "loop", "halt", "auto", "min", "max", "earliest", "latest", "target"];

/** A field's name in words, and its unit if it has one. */
export function naming(key) {
  if (Object.hasOwn(NAMES, key)) return NAMES[key];
  const [suffix = "", unit] = Object.entries(UNITS).find(([end]) => key.endsWith(end)) ?? [];
  const words = key.slice(0, key.length - suffix.length).replaceAll("_", " ");
  return [capital(words), unit];
}

export function label(key) {
  return naming(key).filter(Boolean).join(", ");
}

/**
 * `{kind, help, fallback, ...}` for a part of the schema. The kinds are text, date, time, number, flag, choice (with
 * `choices`), list (with `item`), object and shorthand (with `fields`): an object that may be one bare value.
 * A number that counts things which may be listed instead has the shape of that list as `listing`.
 */
export function shapeOf(part, definitions) {
  const options = alternatives(part, definitions);
  const own = options.find(({ properties }) => properties) ?? options[0];
  const help = plain(part.description);
  const shape = { help, fallback: part.default };
  if (own.properties) {
    const fields = Object.entries(own.properties).map(([key, each]) => [key, shapeOf(each, definitions)]);
    const name = (part.$ref ?? part.anyOf?.[0].$ref)?.split("/").at(-1);
    const about = plain(definitions[name]?.description);
    const kind = options.length > 1 && options.every(({ type }) => type !== "array") ? "shorthand" : "object";
    return { ...shape, kind, name, about, fields: Object.fromEntries(fields), required: own.required ?? [] };
  }
  if (own.type === "array") return { ...shape, kind: "list", item: shapeOf(own.items, definitions) };
  if (own.enum) return { ...shape, kind: "choice", choices: own.enum.filter((word) => !/^S\d$/.test(word)) };
  if (own.type === "boolean") return { ...shape, kind: "flag" };
  if (own.type === "string") return { ...shape, kind: own.format === "date" ? "date" : "text" };
  const kind = options.some(({ pattern }) => pattern) ? "time" : "number";
  const listed = options.find(({ type }) => type === "array");
  return { ...shape, kind, least: own.minimum, listing: listed && shapeOf(listed, definitions) };
}

/** Help in the words that the forms' controls use. */
function plain(description = "") {
  const words = { "`true`": "“yes”", "`false`": "“no”", "`null`": "“none”" };
  const named = (name) => (/^[a-z_]+$/.test(name) && !VALUES.includes(name) ? `“${naming(name)[0]}”` : name);
  return description
    .replace(/`[^`]*`/g, (code) => words[code] ?? named(code.slice(1, -1)))
    .replace(/\s+/g, " ");
}

function alternatives(part, definitions) {
  if (part.$ref) return alternatives(definitions[part.$ref.split("/").at(-1)], definitions);
  const options = part.anyOf ?? part.oneOf;
  if (options) return options.flatMap((option) => alternatives(option, definitions));
  return part.type === "null" ? [] : [part];
}
