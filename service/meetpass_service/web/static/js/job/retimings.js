// How two timetables differ, in a planner's words.

import { counted, duration } from "../format.js";

/** Each is {kind, train, message}: the meets first, then the trains, those that change most first. */
export function timetableChanges(before, after, names) {
  const [old, now] = [before, after].map(
    ({ timetable }) => new Map(timetable.map((train) => [train.id, train])),
  );
  const [oldMeets, meets] = [before, after].map(meetSites);
  const places = (sites) => sites.map((site) => names.get(site) ?? site).join(" and ");
  const moved = [...new Set([...meets.keys(), ...oldMeets.keys()])].flatMap((pair) => {
    const trains = JSON.parse(pair);
    const [was, is] = [oldMeets, meets].map((each) => each.has(pair) && places(each.get(pair)));
    if (was === is || !trains.every((id) => old.has(id) && now.has(id))) return [];
    const [kind, words] = !was
      ? ["New meet", `now meet at ${is}`]
      : is
        ? ["Meet moved", `meet at ${is}, not ${was}`]
        : ["Meet dropped", `no longer meet at ${was}`];
    return [{ kind, train: trains[0], message: `${trains.join(" and ")} ${words}` }];
  });
  const only = (one, other, kind, words) =>
    [...one.keys()]
      .filter((id) => !other.has(id))
      .map((train) => ({ kind, train, message: `${train} ${words}` }));
  const retimed = [...now.values()]
    .flatMap((train) => (old.has(train.id) ? retiming(old.get(train.id), train) : []))
    .sort((one, other) => other.size - one.size);
  return [
    ...only(now, old, "New train", "is new"),
    ...only(old, now, "Train gone", "no longer runs"),
    ...moved,
    ...retimed,
  ];
}

function meetSites({ meets }) {
  const sites = new Map();
  for (const { site, trains } of meets) {
    const pair = JSON.stringify(trains.toSorted());
    sites.set(pair, [...(sites.get(pair) ?? []), site]);
  }
  return sites;
}

function retiming(old, now) {
  const change = { kind: "Retimed", train: now.id };
  if ([0, -1].some((end) => old.calls.at(end).site !== now.calls.at(end).site)) {
    return [
      { ...change, kind: "Rerouted", size: Number.MAX_VALUE, message: `${now.id} starts or ends elsewhere` },
    ];
  }
  const leaves = now.calls[0].departure_s - old.calls[0].departure_s;
  const arrives = now.calls.at(-1).arrival_s - old.calls.at(-1).arrival_s;
  const was = new Map(old.calls.map((call) => [call.site, call]));
  const between = now.calls.slice(1, -1).filter(({ site, arrival_s, departure_s }) => {
    const call = was.get(site);
    return call && (call.arrival_s !== arrival_s || call.departure_s !== departure_s);
  });
  const by = (seconds, less, more) => `${duration(Math.abs(seconds))} ${seconds < 0 ? less : more}`;
  const words = [
    leaves && `leaves ${by(leaves, "earlier", "later")}`,
    arrives !== leaves && `takes ${by(arrives - leaves, "less", "longer")}`,
    !leaves &&
      !arrives &&
      between.length &&
      `has other times at ${counted(between.length, "site")} on its way`,
  ].filter(Boolean);
  const size = Math.abs(leaves) + Math.abs(arrives - leaves);
  return words.length ? [{ ...change, size, message: `${now.id} ${words.join(" and ")}` }] : [];
}
