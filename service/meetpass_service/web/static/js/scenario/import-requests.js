// Sends a file to be read, and words the answers for the page: the service's own name the command's options.

import { request } from "../api.js";
import { openForm } from "../dialog.js";
import { askAboutDraft } from "./draft.js";

/** @type {[RegExp, string][]} In order. The last two catch any option that the others do not know. */
const WORDING = [
  [/give --encoding \S+ \((.*?)\)/g, "choose $1 below"],
  [/give another --encoding|name its code page with --encoding/g, "choose its alphabet below"],
  [/ with --sheet/g, " below"],
  [/ with --column/g, " below"],
  [/,? (or )?a period with --from-date and --to-date/g, " or a period"],
  [/--from-date/g, "“From”"],
  [/--to-date/g, "“Until”"],
  [/another with --date/g, "another day"],
  [/; --list shows and searches them all/g, ""],
  [/ \(see --other-routes\)/g, ""],
  [/ \(--other-routes plan\)/g, " by having them planned too"],
  [/give --all-modes/g, "tick “Take buses and other vehicles for trains”"],
  [
    /give the sites of the line, or the sections of the network, with --line/g,
    "the command line can import the feed onto a table of your line",
  ],
  [/--omit-trip/g, "“Trips to leave out”"],
  [/--loops: /g, ""],
  [/,? with --[a-z-]+/g, ""],
  [/\B--([a-z]+)(?:-([a-z]+))?/g, "$1 $2"],
];

export function inPageWords(message) {
  return WORDING.reduce((text, [option, words]) => text.replace(option, words), message).replace(/ +/g, " ");
}

/**
 * What `v1/import/<route>` reads in a body. `query` is a list of [name, value]; those with no value are left out.
 * A failure's `causes` are its messages, without the paths that mean nothing to someone who sent a file.
 */
export async function readImport(route, body, query = [], signal = undefined) {
  const given = query.filter(([, value]) => value != null && value !== false);
  const headers = {
    "Content-Type": typeof body === "string" ? "application/json" : "application/octet-stream",
  };
  try {
    const path = `v1/import/${route}?${new URLSearchParams(given)}`;
    const answer = await (await request(path, { method: "POST", body, headers, signal })).json();
    return { ...answer, notes: answer.notes.map(inPageWords) };
  } catch (error) {
    if (error.name === "AbortError") throw error;
    const causes = (error.errors?.length ? error.errors : [error]).map(({ message }) => inPageWords(message));
    const more = causes.length > 3 ? [`and ${causes.length - 3} more`] : [];
    throw new Error([...causes.slice(0, 3), ...more].join("; "));
  }
}

/**
 * A dialog whose `work` changes nothing. Resolves to what that gives, or to nothing if the user cancels,
 * even while it runs. So the caller touches the draft only once the user can no longer cancel.
 */
export async function prepareInDialog(title, confirmation, content, work) {
  const closed = new AbortController();
  let prepared;
  const confirmed = await openForm(title, confirmation, content, async () => {
    prepared = await work(closed.signal);
    return Boolean(prepared);
  });
  closed.abort();
  return confirmed ? prepared : undefined;
}

export function stem(file) {
  return file.name.replace(/\.\w+$/, "");
}

/** The text and the file's name of a draft for a scenario that was made from a file. */
export async function asDraft(scenario, file, signal) {
  const { text } = await askAboutDraft({ text: JSON.stringify(scenario), as_yaml: true }, { signal });
  return { text: `# Made from ${file.name.replace(/\s/g, " ")}\n${text}`, file: `${stem(file)}.yaml` };
}
