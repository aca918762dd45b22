// What a job has for paper: its whole timetable, a sheet for each train, one for each station, and its graph.

import { getJson, getText, jobPath } from "./api.js";
import { button, el, fill, options, parseSvg } from "./dom.js";
import { siteNames } from "./format.js";
import { datedPath, datePicker, keepingDate, onChosenDate } from "./job/dates.js";
import { Sheets, sheet } from "./job/sheets.js";
import { describe, report } from "./notice.js";
import { plansScenario } from "./status.js";
import { wholeTimetable } from "./timetable.js";

const KINDS = { timetable: "Timetable", trains: "Train sheets", stations: "Station sheets", graph: "Graph" };

/** `only` is the train or the site to show, where not all are wanted. */
export function printView(id, signal, kind = "timetable", only = "") {
  const view = el("div.stack");
  const load = (...parts) => getJson(jobPath(id, ...parts), signal);
  const result = load("result")
    .then((whole) => onChosenDate(id, whole, signal))
    .catch((error) => (error.status === 409 ? null : Promise.reject(error)));
  Promise.all([load(), load("scenario"), result])
    .then((loaded) => {
      const [job, , result] = loaded;
      if (!plansScenario(job) || !result?.timetable.length) return fill(view, nothingToPrint(job));
      return show(view, signal, Object.hasOwn(KINDS, kind) ? kind : "timetable", only, ...loaded);
    })
    .catch(report);
  return view;
}

function nothingToPrint(job) {
  const cause =
    job.kind === "capacity" ? "A study of capacity has no timetable." : "This job has no timetable.";
  const back = el("a", { href: `#/jobs/${job.id}` }, "Back to the job");
  return [el("h1", {}, "There is nothing to print"), el("p", {}, `${cause} `, back, ".")];
}

async function show(view, signal, kind, only, job, scenario, result) {
  const here = `#/jobs/${job.id}/print`;
  const name = job.name || "Unnamed scenario";
  const every = { trains: result.timetable.map(({ id }) => [id, id]), stations: [...siteNames(scenario)] }[
    kind
  ];
  const onchange = () => (location.hash = keepingDate(`${here}/${kind}/${encodeURIComponent(menu.value)}`));
  const menu = every && el("select", { onchange }, options([["", `all ${every.length}`], ...every]));
  if (menu) menu.value = every.some(([id]) => id === only) ? only : "";
  const tab = ([each, words]) =>
    el("a", { href: keepingDate(`${here}/${each}`), "aria-current": each === kind && "page" }, words);
  const start = button("Print", () => print(), { class: "primary", disabled: true });
  const paper = el("div.papers", {}, el("p.muted", {}, "Making the sheets…"));
  document.title = `${name} · ${KINDS[kind]}`;
  fill(
    view,
    el(
      "div.job-heading.on-screen",
      {},
      el(
        "div",
        {},
        el("h1", {}, name),
        el("p", {}, el("a", { href: keepingDate(`#/jobs/${job.id}`) }, "Back to the plan")),
      ),
      el("div.controls", {}, datePicker(scenario), menu && el("label.inline", {}, "Sheets", menu), start),
    ),
    el("div.tabs.on-screen", {}, Object.entries(KINDS).map(tab)),
    paper,
  );

  const wanted = (id) => !menu.value || id === menu.value;
  const sheets = new Sheets(scenario, result);
  const contents = {
    timetable: () => [["Timetable", wholeTimetable(scenario, result)]],
    stations: () => [...siteNames(scenario).keys()].filter(wanted).map((site) => sheets.station(site)),
    graph: async () => [[null, strips(parseSvg(await getText(datedPath(job.id, "diagram.svg"), signal)))]],
    trains: async () => {
      const query = new URLSearchParams(menu.value ? { train: menu.value } : {});
      const advice = new Map(Object.entries(await getJson(`web/jobs/${job.id}/advice?${query}`, signal)));
      return result.timetable
        .filter(({ id }) => wanted(id))
        .map((train) => sheets.train(train, advice.get(train.id)));
    },
  };
  try {
    fill(
      paper,
      (await contents[kind]()).map(([title, ...content]) => sheet(job, kind, title, content)),
    );
    start.disabled = false;
  } catch (error) {
    fill(paper, el("p.fault", { role: "alert" }, describe(error)));
  }
}

/** A long day is folded into strips. Each becomes a picture of its own, so that no page ends within one. */
function strips(svg) {
  const { width, height } = svg.viewBox.baseVal;
  const frames = [...svg.querySelectorAll(".strip .frame")].map((frame) =>
    [frame.y, frame.height].map(({ baseVal }) => baseVal.value),
  );
  const cuts = [
    0,
    ...frames
      .slice(1)
      .map(
        ([top], index) =>
          frames[index][0] + frames[index][1] + Math.min(26, (top - frames[index][0] - frames[index][1]) / 2),
      ),
    height,
  ];
  return frames.map((_, index) => {
    const part = svg.cloneNode(true);
    for (const strip of [...part.querySelectorAll(".strip")].toSpliced(index, 1)) strip.remove();
    part.setAttribute("viewBox", `0 ${cuts[index]} ${width} ${cuts[index + 1] - cuts[index]}`);
    part.removeAttribute("height");
    return part;
  });
}
