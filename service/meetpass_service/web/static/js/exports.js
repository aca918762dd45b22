// Downloads. They are fetched, not linked, because a link cannot carry the key.

import { jobPath, request } from "./api.js";
import { openForm } from "./dialog.js";
import { button, card, el } from "./dom.js";
import { action } from "./notice.js";

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function exportsCard(id, scenario, planned) {
  async function download(route, query = {}) {
    const response = await request(`${jobPath(id, route)}?${new URLSearchParams(query)}`);
    const file = route.includes(".") ? route : `${route}.json`;
    saveFile(await response.blob(), [scenario.name?.slice(0, 60), file].filter(Boolean).join("-"));
  }
  const offer = (label, route) =>
    button(
      label,
      action(() => download(route)),
    );
  const located = scenario.line.sites.some((site) => site.lat != null);
  const buttons = [
    planned && [
      offer("Timetable (CSV)", "timetable.csv"),
      offer("Timetable (Excel)", "timetable.xlsx"),
      offer("Matrix (CSV)", "matrix.csv"),
      offer("Matrix (Excel)", "matrix.xlsx"),
      button("GTFS feed", () => askForFeed((query) => download("gtfs.zip", query)), { disabled: !located }),
    ],
    offer("Graph (SVG)", "diagram.svg"),
    offer("Map (SVG)", "map.svg"),
    offer("Result (JSON)", "result"),
    offer("Scenario (JSON)", "scenario"),
    offer("Model (LP)", "model.lp"),
  ];
  const note = planned && !located && el("p.help", {}, "A GTFS feed needs lat and lon for the sites.");
  return card("Download", null, el("div.controls", {}, buttons), note);
}

function askForFeed(download) {
  const inputs = {
    start_date: el("input", { type: "date" }),
    end_date: el("input", { type: "date" }),
    timezone: el("input", { value: Intl.DateTimeFormat().resolvedOptions().timeZone }),
  };
  const labels = ["First day (optional)", "Last day (optional)", "Time zone of the railway"];
  const fields = Object.values(inputs).map((input, index) => el("label", {}, labels[index], input));
  return openForm("GTFS feed", "Download", fields, () => {
    const given = Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]);
    return download(given.filter(([, value]) => value));
  });
}
