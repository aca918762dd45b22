// A job's name and its note.

import { jobPath, request } from "../api.js";
import { openForm } from "../dialog.js";
import { el } from "../dom.js";

/** Resolves to the job as it then is, or to nothing if the user thinks better of it. */
export async function askForLabels(job) {
  const name = el("input", { value: job.name, maxlength: 200 });
  const note = el("textarea", { rows: 4, maxlength: 10_000 }, job.note);
  let changed;
  await openForm(
    "Name and note",
    "Save",
    [el("label", {}, "Name", name), el("label", {}, "Note", note)],
    async () => {
      changed = await setLabels(job.id, { name: name.value.trim(), note: note.value.trim() });
    },
  );
  return changed;
}

/** Resolves to the job as it then is. */
export async function setLabels(id, labels) {
  const headers = { "Content-Type": "application/json" };
  return (await request(jobPath(id), { method: "PATCH", body: JSON.stringify(labels), headers })).json();
}
