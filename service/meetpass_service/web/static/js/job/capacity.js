// How often the services can repeat, where the line is tightest, and what a loop would give.

import { getText } from "../api.js";
import { button, card, el, table } from "../dom.js";
import { duration, number, siteNames } from "../format.js";
import { writing } from "../key.js";
import { action } from "../notice.js";
import { Picture } from "../picture.js";
import { solveEdited } from "../scenario-view.js";

export function capacityCards(id, scenario, capacity, signal) {
  const { least_interval_s: interval, bottleneck, with_loop_at: loops, warnings } = capacity;
  const names = siteNames(scenario);
  const figure = (name, value, note) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value, note && el("small.muted", {}, note)));
  const figures = [
    figure("Least interval", intervalOf(capacity), proof(capacity)),
    interval && figure("Trains an hour", number(3600 / interval, 2), "of each service"),
    bottleneck &&
      figure(
        "Bottleneck",
        `${names.get(bottleneck.from)} – ${names.get(bottleneck.to)}`,
        bottleneck.least_interval_s && `alone, it needs ${duration(bottleneck.least_interval_s)}`,
      ),
  ];
  const row = (loop) => {
    const path = `/line/sites/${scenario.line.sites.findIndex((site) => site.id === loop.site)}/tracks`;
    const build = () =>
      solveEdited(id, scenario, { kind: "patch", steps: [{ op: "add", path, value: 2 }] }, "capacity");
    const saving = interval && loop.least_interval_s && interval - loop.least_interval_s;
    const settled = loop.solve_status === "infeasible" || (saving === 0 && loop.solve_status === "optimal");
    // A loop that the study never came to has the line's own interval, and the bound that holds for anything.
    const studied = saving > 0 || loop.bound_s !== 1;
    return [
      names.get(loop.site),
      studied
        ? [intervalOf(loop), el("small.muted", {}, ` ${proof(loop)}`)]
        : el("span.muted", {}, "not studied"),
      saving > 0
        ? el("strong.good", {}, duration(saving))
        : settled
          ? "nothing"
          : el("span.muted", {}, "not known"),
      writing(button("Give it two tracks", action(build))),
    ];
  };
  const best = loops.toSorted(
    (one, other) => (one.least_interval_s ?? 1e9) - (other.least_interval_s ?? 1e9),
  );
  const pattern =
    interval && new Picture((width) => getText(`web/jobs/${id}/pattern.svg?width=${width}`, signal));
  return [
    card(
      "Capacity",
      el("span.muted", {}, `${number(capacity.seconds, 2)} s`),
      el("dl.figures.wide", {}, figures),
      el(
        "p.help",
        {},
        "The shortest period at which one train of each service can repeat for ever. Their windows and intervals are set aside.",
      ),
      warnings?.map((warning) => el("p.warning", {}, warning)),
      pattern?.element,
    ),
    loops.length > 0 &&
      card(
        "With one more loop",
        null,
        el("div.numeric", {}, table(["At", "Least interval", "Saves", ""], best.map(row))),
      ),
  ];
}

function intervalOf({ least_interval_s: interval, solve_status: status }) {
  return interval ? duration(interval) : status === "infeasible" ? "None" : "None found";
}

function proof({ solve_status: status, bound_s: bound }) {
  if (status === "optimal" || status === "infeasible") return "proved";
  return bound > 1 ? `not proved; none is below ${duration(bound)}` : "not proved";
}
