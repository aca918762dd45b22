// How a timetable fares on simulated days: its punctuality, and where delay builds up.

import { getJson } from "../api.js";
import { button, card, el, fill } from "../dom.js";
import { duration, number, siteNames } from "../format.js";
import { writing } from "../key.js";
import { action, describe } from "../notice.js";
import { solveEdited } from "../scenario-view.js";
import { datedPath } from "./dates.js";

const MOST_LISTED = 6;
const EVERYDAY = {
  entry: { share: 0.2, mean_s: 90 },
  dwell: { share: 0.1, mean_s: 30 },
  running: { share: 0.05, mean_s: 45 },
};

export function punctualityCard(id, scenario, signal, chooseTrain) {
  if (scenario.situation) return null;
  const body = el("div", {}, el("p.muted", {}, "Simulating…"));
  const about = el("span.muted");
  if (!scenario.primary_delays) return writing(card("Punctuality", null, offer(id, scenario)));
  getJson(datedPath(id, "simulation"), signal).then(
    (simulation) => {
      about.textContent = `${number(simulation.runs)} simulated days`;
      fill(body, findings(simulation, siteNames(scenario), chooseTrain));
    },
    (error) => fill(body, el("p.fault", {}, describe(error))),
  );
  return card("Punctuality", about, body);
}

function offer(id, scenario) {
  const edit = { kind: "patch", steps: [{ op: "add", path: "/primary_delays", value: EVERYDAY }] };
  const words =
    "To see how this timetable fares, the scenario must say how often trains are delayed. Start from invented figures, and put your own in under Rules.";
  return el(
    "div.offer",
    {},
    el("p.muted", {}, words),
    button(
      "Add everyday delays",
      action(() => solveEdited(id, scenario, edit)),
    ),
  );
}

function findings(
  { mean_delay_s: mean, confidence_interval_s: range, punctuality, sites, trains, meets, warnings },
  names,
  chooseTrain,
) {
  const percent = (share) => `${number(Math.floor(share * 1000) / 10)}%`;
  const figure = (name, value, note) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value, note && el("small.muted", {}, note)));
  const train = (id) => button(id, () => chooseTrain(id), { class: "link" });
  const meet = ({ site, trains: [one, other] }) => [
    train(one),
    " and ",
    train(other),
    ` at ${names.get(site)}`,
  ];
  return [
    warnings?.map((warning) => el("p.warning", {}, warning)),
    el(
      "div.punctuality",
      {},
      el(
        "dl.figures",
        {},
        figure("Within 3 minutes", percent(punctuality.within_3_min)),
        figure("Within 5 minutes", percent(punctuality.within_5_min)),
        figure(
          "Mean delay",
          `${number(mean)} s`,
          `${range.map((end) => number(end)).join(" to ")} s, with 95% confidence`,
        ),
      ),
      bars(
        "Mean delay by site",
        sites.map((site) => [names.get(site.site), site.mean_delay_s]),
      ),
      bars(
        "Mean delay by train",
        trains.map(({ id, mean_delay_s }) => [train(id), mean_delay_s]),
      ),
      bars(
        "Passed on at meets, each day",
        meets.map((each) => [meet(each), each.passed_on_s]),
      ),
    ),
  ];
}

/** The worst few of some [name, seconds]. */
function bars(title, pairs) {
  const worst = pairs.filter(([, seconds]) => seconds >= 0.5).sort(([, one], [, other]) => other - one);
  const row = ([name, seconds]) => {
    const item = el("li", {}, el("span", {}, name), el("span", {}, duration(seconds)));
    item.style.setProperty("--share", String(seconds / worst[0][1]));
    return item;
  };
  const list = worst.length
    ? el("ol.bars", {}, worst.slice(0, MOST_LISTED).map(row))
    : el("p.muted", {}, "None.");
  return el("div", {}, el("h3", {}, title), list);
}
