// Times, numbers and terms as planners read them.

const TERMS = {
  travel_time: "Travel time",
  pair_deviation: "Pair deviation",
  cross_deviation: "Cross deviation",
  delay: "Delay",
  energy: "Energy",
  expected_delay: "Expected delay",
  lost_service: "Lost service",
};

/** HH:MM:SS. Hours pass 24 and never wrap. */
export function clock(seconds) {
  const whole = Math.round(seconds);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** Without the seconds, where there are none. */
export function shortClock(seconds) {
  return clock(seconds).replace(/:00$/, "");
}

/** Seconds for a time as a document has it: in seconds already, or as H:MM[:SS]. Otherwise null. */
export function secondsOf(time) {
  return typeof time === "number" ? time : typeof time === "string" ? parseClock(time) : null;
}

/** Seconds for H:MM[:SS], or null. */
export function parseClock(text) {
  const match = /^(\d{1,4}):([0-5]\d)(?::([0-5]\d))?$/.exec(text.trim());
  return match && Number(match[1]) * 3600 + Number(match[2]) * 60 + Number(match[3] ?? 0);
}

export function duration(seconds) {
  const whole = Math.round(seconds);
  const parts = [
    [Math.floor(whole / 3600), "h"],
    [Math.floor(whole / 60) % 60, "min"],
    [whole % 60, "s"],
  ];
  return (
    parts
      .filter(([count]) => count)
      .map((part) => part.join(" "))
      .join(" ") || "0 s"
  );
}

export function number(value, decimals = 1) {
  return value == null
    ? "–"
    : value.toLocaleString("en", { maximumFractionDigits: decimals }).replace("-", "−");
}

/** A gap that is not closed never reads as 0. */
export function gap(share) {
  if (share == null) return "–";
  return share > 0 && share < 0.0001 ? "under 0.01%" : `${number(share * 100, 2)}%`;
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

export function capital(words) {
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A message of the service, which quotes a site's id, with its name instead. `names` are the sites', by id. */
export function withSiteNames(message, names) {
  return message.replace(/(?<!\w|train )'([^']+)'(?!\w)/g, (quoted, id) => names.get(id) ?? quoted);
}

export function localZone() {
  return Intl.DateTimeFormat().resolvedOptions().timeZone;
}

export function termName(term) {
  return TERMS[term] ?? term;
}

export function termValue(term, value) {
  if (value == null) return "–";
  if (term === "energy") return `${number(value)} kWh`;
  return value < 59.95 ? `${number(value)} s` : duration(value);
}

/** An objective level, from its weight for each term. */
export function levelName(terms) {
  const weighted = ([term, weight]) => (weight === 1 ? "" : `${number(weight, 6)} × `) + termName(term);
  return Object.entries(terms).map(weighted).join(" + ");
}

/** A level's value has a unit only when its terms are unweighted and share one. */
export function levelValue(terms, value) {
  const names = Object.keys(terms);
  const plain = names.every((term) => terms[term] === 1) && (names.length === 1 || !("energy" in terms));
  return plain ? termValue(names[0], value) : number(value);
}

export function siteNames(scenario) {
  return new Map(scenario.line.sites.map((site) => [site.id, site.name || site.id]));
}
