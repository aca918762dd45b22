// How a scenario's sites are joined, and what its trains are called.

export function isNetwork(scenario) {
  return scenario.line.sections?.some?.((section) => section?.from != null || section?.to != null) ?? false;
}

/** The ids of a section's two sites, in its up direction. */
export function sectionEnds(scenario, index) {
  const { sites, sections } = scenario.line;
  const { from, to } = sections[index] ?? {};
  const id = (word) =>
    (sites?.find((site) => site?.id === word) ?? sites?.find((site) => site?.name === word))?.id ?? word;
  return from != null || to != null
    ? [from, to].map((word) => word && id(word))
    : [sites?.[index]?.id, sites?.[index + 1]?.id];
}

export function trainIds({ id, count = 1 }, most = Infinity) {
  const length = Math.min(Number(count) || 1, most);
  return length === 1 ? [id] : Array.from({ length }, (_, index) => `${id}-${index + 1}`);
}

/** What a site's tracks are called, in the order of their numbers. */
export function trackNames({ tracks, type }) {
  if (Array.isArray(tracks)) return tracks.map((track, index) => String(track?.name ?? index + 1));
  const count = Number.isInteger(tracks) ? Math.min(tracks, 1000) : /^(halt|S2)$/i.test(type) ? 1 : 2;
  return Array.from({ length: count }, (_, index) => String(index + 1));
}
