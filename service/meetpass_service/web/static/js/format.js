// Times, numbers and terms as planners read them.

const TERMS = {
  travel_time: "Travel time",
  pair_deviation: "Pair deviation",
  cross_deviation: "Cross deviation",
  delay: "Delay",
  energy: "Energy",
  expected_delay: "Expected delay",
};

/** HH:MM:SS. Hours pass 24 and never wrap. */
export function clock(seconds) {
  const whole = Math.round(seconds);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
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

export function termName(term) {
  return TERMS[term] ?? term;
}

export function termValue(term, value) {
  return value == null ? "–" : `${number(value)} ${term === "energy" ? "kWh" : "s"}`;
}

/** An objective level, from its weight for each term. */
export function levelName(terms) {
  const weighted = ([term, weight]) => (weight === 1 ? "" : `${number(weight, 6)} × `) + termName(term);
  return Object.entries(terms).map(weighted).join(" + ");
}

/** A level's value has a unit only when it is one unweighted term. */
export function levelValue(terms, value) {
  const [[term, weight], ...others] = Object.entries(terms);
  return weight === 1 && !others.length ? termValue(term, value) : number(value);
}

export function siteNames(scenario) {
  return new Map(scenario.line.sites.map((site) => [site.id, site.name || site.id]));
}
