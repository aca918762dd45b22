// A sheet for a train's driver, and one for a station.

import { el, table } from "../dom.js";
import { capital, duration, moment, number, siteNames } from "../format.js";
import { passes } from "../hover.js";
import { meetFinder } from "../timetable.js";
import { chosenDate } from "./dates.js";

/** One sheet of a job. On paper, its heading stands on every page that it takes. */
export function sheet(job, kind, title, ...content) {
  const edition = el(
    "p.edition",
    {},
    `${job.name || "Unnamed scenario"} · planned ${moment(job.created_at)} · job ${job.id}`,
    chosenDate() && ` · the trains of ${chosenDate()}`,
  );
  const heading = el("header", {}, edition, title && el("h2", {}, title));
  return el("article.sheet", { "data-kind": kind }, heading, el("div.sheet-body", {}, content));
}

/** Each method gives a sheet's title, and then its content. */
export class Sheets {
  #names;
  #met;
  #calls = new Map();
  #onward = new Map();
  #formedBy = new Map();

  constructor(scenario, { timetable, meets, vehicles = [] }) {
    this.#names = siteNames(scenario);
    this.#met = meetFinder(meets);
    for (const site of this.#names.keys()) this.#calls.set(site, []);
    for (const train of timetable) {
      train.calls.forEach((call, index) => this.#calls.get(call.site).push({ train, call, index }));
    }
    for (const { trains } of vehicles) {
      trains.slice(1).forEach((train, index) => {
        const before = trains[index];
        this.#onward.set(before, new Set(this.#onward.get(before)).add(train));
        this.#formedBy.set(train, new Set(this.#formedBy.get(train)).add(before));
      });
    }
  }

  /** `advice` has the train's energy and the steps of each leg, where it has a speed profile. */
  train(train, advice) {
    const { calls } = train;
    const [first, last] = [calls[0], calls.at(-1)];
    const rows = calls.map((call, index) => [
      el("strong", {}, this.#names.get(call.site)),
      ...times(train, call),
      call.track_name ?? call.track,
      this.#remarks(train, call),
      ...(advice ? [driving(advice.legs[index] ?? [])] : []),
    ]);
    const facts = [
      `${this.#names.get(first.site)} ${first.departure} to ${this.#names.get(last.site)} ${last.arrival}`,
      train.days,
      duration(last.arrival_s - first.departure_s),
      advice?.energy_kwh != null && `${number(advice.energy_kwh)} kWh`,
    ];
    const headings = ["Site", "Arrives", "Departs", "Track", "Meets and remarks"];
    return [
      `Train ${train.id}`,
      el("p", {}, facts.filter(Boolean).join(" · ")),
      table(advice ? [...headings, "Driving to the next site"] : headings, rows),
      el(
        "p.help",
        {},
        advice
          ? "Distances count from the site of that row. This is advice for keeping time with the least energy: signals and speed limits come first."
          : "There is no driving advice: that needs a rolling stock, and a length for every section.",
      ),
    ];
  }

  station(site) {
    const begins = ({ call, index }) => (index ? call.arrival_s : call.departure_s);
    const visits = this.#calls.get(site).toSorted((one, other) => begins(one) - begins(other));
    const rows = visits.map(({ train, call, index }) => {
      const way = (next, end) => {
        if (!next) return "–";
        const far = this.#names.get(end.site);
        return next === end ? far : [far, el("small.muted", {}, ` via ${this.#names.get(next.site)}`)];
      };
      const { calls } = train;
      const ends = [way(calls[index - 1], calls[0]), way(calls[index + 1], calls.at(-1))];
      return [
        ...times(train, call),
        [el("strong", {}, train.id), train.days && el("small.muted", {}, ` ${train.days}`)],
        call.track_name ?? call.track,
        ...ends,
        this.#remarks(train, call),
      ];
    });
    return [
      this.#names.get(site),
      rows.length
        ? table(["Arrives", "Departs", "Train", "Track", "From", "To", "Meets and remarks"], rows)
        : el("p", {}, "No train comes here."),
    ];
  }

  #remarks(train, call) {
    const here = this.#calls.get(call.site);
    const meets = this.#met(train.id, call.site).map((id) => {
      const other = here.find((visit) => visit.train.id === id).call;
      const { days } = here.find((visit) => visit.train.id === id).train;
      const when = days && days !== "daily" && days !== train.days && !chosenDate() && ` (${days})`;
      return [
        el("strong", {}, `Meets ${id}`),
        when,
        `, due ${other.arrival} on track ${other.track_name ?? other.track}`,
      ];
    });
    const index = train.calls.indexOf(call);
    const alongside = (visit) =>
      visit.train !== train &&
      (chosenDate() || visit.train.days === train.days || [visit.train.days, train.days].includes("daily")) &&
      [-1, 1].every((step) => {
        const site = train.calls[index + step]?.site;
        return site !== undefined && site === visit.train.calls[visit.index + step]?.site;
      });
    const within = (inner, outer) =>
      outer.arrival_s < inner.arrival_s && inner.departure_s < outer.departure_s;
    const overtakes = here
      .filter((visit) => (within(call, visit.call) || within(visit.call, call)) && alongside(visit))
      .map((visit) => `${within(call, visit.call) ? "Overtakes" : "Overtaken by"} ${visit.train.id}`);
    const [before, after] = [this.#formedBy.get(train.id), this.#onward.get(train.id)];
    return [
      index === 0 && before && `Formed by ${[...before].join(" and ")}`,
      ...meets,
      ...overtakes,
      call === train.calls.at(-1) && after && `Forms ${[...after].join(" and ")}`,
    ].map((remark) => remark && el("div", {}, remark));
  }
}

function times(train, call) {
  if (passes(train, call)) return [el("em", {}, "pass"), el("em", {}, call.departure)];
  return [call === train.calls[0] ? "" : call.arrival, call === train.calls.at(-1) ? "" : call.departure];
}

function driving(steps) {
  const words = ({ phase, from_m: metres, kmh }, index) => {
    const from = metres >= 50 ? ` from ${number(metres / 1000)} km` : "";
    if (phase === "accelerate") return `power${from} to ${kmh} km/h`;
    if (phase === "hold") return steps[index - 1]?.kmh === kmh ? "hold" : `hold ${kmh} km/h${from}`;
    return phase === "coast" ? `coast${from}` : `brake${from} to ${kmh ? `${kmh} km/h` : "stop"}`;
  };
  const sentence = steps.map(words).join(", ");
  return sentence && `${capital(sentence)}.`;
}
