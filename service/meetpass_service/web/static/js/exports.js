// Downloads. They are fetched, not linked, because a link cannot carry the key.

import { jobPath, request, withQuery } from "./api.js";
import { namedFields, openForm } from "./dialog.js";
import { button, card, el, fill } from "./dom.js";
import { localZone } from "./format.js";
import { chosenDate } from "./job/dates.js";
import { action } from "./notice.js";
import { keep, recall } from "./stored.js";

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function exportsCard(id, scenario, { timetable, changes }, graph) {
  const planned = timetable.length > 0;
  const warning = el("p.warning", { role: "alert", hidden: true });
  const save = (blob, file) => saveFile(blob, [scenario.name?.slice(0, 60), file].filter(Boolean).join("-"));
  async function download(route, query = {}) {
    const response = await request(withQuery(jobPath(id, route), query));
    const file = route.includes(".") ? route : `${route}.json`;
    save(await response.blob(), file);
    const words = response.headers.get("Meetpass-Warning");
    warning.hidden = !words;
    fill(warning, words && [el("strong", {}, `About ${file}: `), decodeURIComponent(words)]);
  }
  const saveView = async () =>
    save(new Blob([await graph.drawView()], { type: "image/svg+xml" }), "diagram.svg");
  const offer = (label, route) =>
    button(
      label,
      action(() => download(route)),
    );
  const offerDated = (label, route) =>
    button(
      label,
      action(() => download(route, { date: chosenDate() })),
    );
  const located = scenario.line.sites.some((site) => site.lat != null);
  const buttons = [
    planned && [
      offerDated("Timetable (CSV)", "timetable.csv"),
      offerDated("Timetable (Excel)", "timetable.xlsx"),
      offerDated("Matrix (CSV)", "matrix.csv"),
      offerDated("Matrix (Excel)", "matrix.xlsx"),
      changes && [offerDated("Changes (CSV)", "changes.csv"), offerDated("Changes (Excel)", "changes.xlsx")],
      button("GTFS feed", () => askForFeed(scenario, (query) => download("gtfs.zip", query)), {
        disabled: !located,
      }),
    ],
    button("Graph (SVG)", action(saveView), { title: "As it is on the screen" }),
    offerDated("Whole graph (SVG)", "diagram.svg"),
    offer("Map (SVG)", "map.svg"),
    offer("Result (JSON)", "result"),
    offer("Scenario (JSON)", "scenario"),
    !scenario.objective?.[0]?.lost_service && offer("Model (LP)", "model.lp"),
  ];
  const note = planned && !located && el("p.help", {}, "A GTFS feed needs lat and lon for the sites.");
  return card("Download", null, el("div.controls", {}, buttons), note, warning);
}

/** An imported scenario keeps its feed's agency and time zone. For any other, those last given are proposed. */
function askForFeed(scenario, download) {
  const imported = scenario.gtfs?.agency?.length > 1;
  const last = imported ? {} : { timezone: localZone(), ...recall("localStorage", "feed") };
  const placeholder = imported ? "as in the imported feed" : null;
  const { labels, values } = namedFields({
    start_date: ["First day (optional)", el("input", { type: "date" })],
    end_date: ["Last day (optional)", el("input", { type: "date" })],
    timezone: ["Time zone of the railway", el("input", { value: last.timezone, placeholder })],
    agency_name: ["Agency that runs the trains", el("input", { value: last.agency_name, placeholder })],
    agency_url: [
      "Its web page",
      el("input", { value: last.agency_url, type: "url", placeholder: placeholder ?? "https://" }),
    ],
  });
  return openForm("GTFS feed", "Download", labels, async () => {
    await download(values());
    if (!imported) keep("localStorage", "feed", values());
  });
}
