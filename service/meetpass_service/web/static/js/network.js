// How a scenario's sites are joined.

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
