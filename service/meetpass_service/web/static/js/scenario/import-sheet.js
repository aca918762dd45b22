// A spreadsheet of a line, of its gradients, speed limits, tracks or block posts, or of a timetable.

import { el, fill, options } from "../dom.js";
import { counted } from "../format.js";
import { draft } from "./draft.js";
import { ColumnChooser } from "./import-columns.js";
import { asDraft, prepareInDialog, readImport, stem } from "./import-requests.js";

const ENCODINGS = [
  ["", "find out"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1257", "Baltic"],
  ["cp1251", "Cyrillic"],
  ["cp1253", "Greek"],
  ["cp1254", "Turkish"],
];
const RAILCAR = { id: "railcar", max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.7 };
const OF_SITES = ["tracks", "block_posts"];
/** For each, the kind of table that it takes, and its words. All but the first need an open scenario. */
const USES = {
  new: ["line", "the line of a new scenario"],
  line: ["line", "the line of the open scenario"],
  profile: ["profile", "gradients or speed limits of the open scenario"],
  sites: ["sites", "tracks or block posts of the open scenario"],
  baseline: ["timetable", "a timetable to check and compare with"],
  fixed: ["timetable", "fixed trains, to plan the others around"],
};

export async function importSheet(file, isWorkbook) {
  await draft.read(true);
  const form = new SheetForm(file, isWorkbook);
  await form.look();
  const prepared = await prepareInDialog(`Import ${file.name}`, "Import", form.element, (signal) =>
    form.prepare(signal),
  );
  if (!prepared) return undefined;
  if (prepared.steps) await draft.edit({ kind: "patch", steps: prepared.steps });
  else draft.open(prepared.text, prepared.file);
  return prepared;
}

/** The file is read again whenever the user says something about it. */
class SheetForm {
  #file;
  #isWorkbook;
  #found = el("div.stack", { role: "status" });
  #use = el("select");
  #useField = el("label", {}, "Use it as", this.#use);
  #columns = new ColumnChooser(() => this.look());
  #detail = el("select", { onchange: () => this.look() });
  #firstKm = el("input", { type: "number", step: "any", value: 0, onchange: () => this.look() });
  #falling = el("input", { type: "checkbox", onchange: () => this.look() });
  #chainage = el(
    "div.stack",
    {},
    el("label", {}, "The line's first site is at km", this.#firstKm),
    el("label.inline", {}, this.#falling, "The kilometres count down from there"),
  );
  /** The newest promise of `#read`. */
  #reading;

  constructor(file, isWorkbook) {
    this.#file = file;
    this.#isWorkbook = isWorkbook;
    fill(this.#detail, options(isWorkbook ? [["", "all that fit"]] : ENCODINGS));
    const detail = el(
      "label",
      {},
      isWorkbook ? "Sheets to read" : "Letters, if they look wrong",
      this.#detail,
    );
    this.element = el(
      "div.stack.import",
      {},
      this.#found,
      this.#useField,
      this.#chainage,
      this.#columns.element,
      detail,
    );
  }

  async look() {
    const reading = this.#read();
    this.#reading = reading;
    const read = await reading;
    if (reading === this.#reading) this.#show(read);
  }

  /** What to do to the draft: `steps` of a patch, or the `text` and `file` of a new one. */
  async prepare(signal) {
    const { readings } = await this.#reading;
    const use = this.#use.value;
    const answer = readings.find(({ kind }) => kind === USES[use]?.[0])?.answer;
    if (!answer) throw new Error("It cannot be imported yet: see above.");
    const put = (field, value) => [{ op: "add", path: `/${field}`, value }];
    if (use === "baseline" || use === "fixed")
      return { steps: put(use, answer.timetable), notes: answer.notes, tab: "Picture" };
    if (use === "profile") return { steps: put("line", answer.line), notes: answer.notes, tab: "Sections" };
    if (use === "sites") return { steps: put("line", answer.line), notes: answer.notes, tab: "Sites" };
    const stock = use === "new" ? [RAILCAR] : draft.document.rolling_stock;
    const { line, notes } = withSpeedLimits(answer, stock);
    if (use === "line") return { steps: put("line", line), notes, tab: "Sections" };
    notes.push("Two trains and a railcar are made up, to start from. Put your own in their place.");
    if (line.sections.some((section) => !section.length_m))
      notes.push("Running times need each section's length: give it under Sections, or in a column 'Km'.");
    return { ...(await asDraft(firstScenario(line, this.#file), this.#file, signal)), notes, tab: "Trains" };
  }

  /** The file's `outline`, and its `readings`, the likeliest first. Each is a `kind` with an `answer` or an `error`. */
  async #read() {
    const detail = [this.#isWorkbook ? "sheet" : "encoding", this.#detail.value || null];
    const query = [detail, ...this.#columns.query()];
    const attempt = (kind, body = this.#file) =>
      readImport(kind, body, query).then(
        (answer) => ({ kind, answer, error: null }),
        (error) => ({ kind, answer: null, error }),
      );
    const [columns, line, timetable] = await Promise.all(
      ["columns", "line", "timetable"].map((kind) => attempt(kind)),
    );
    const outline = columns.answer ?? { sheets: [] };
    const kinds = new Set(outline.sheets.map(({ kind }) => kind).filter(Boolean));
    if (kinds.size && [...kinds].every((kind) => kind === "profile" || OF_SITES.includes(kind))) {
      const kind = kinds.has("profile") ? "profile" : "sites";
      const what = kind === "profile" ? "gradients or speed limits" : "tracks or block posts";
      const error = new Error(`it lists ${what}: open or import their line first`);
      if (!draft.document?.line) return { outline, readings: [{ error }] };
      return { outline, readings: [{ ...(await attempt("profile", await this.#profileRequest())), kind }] };
    }
    const hasTimes = outline.sheets.some((sheet) => sheet.columns.some(({ values }) => values.some(isClock)));
    const [likely, other] = kinds.has("calls") || hasTimes ? [timetable, line] : [line, timetable];
    // A fault is shown if the file has that kind's header, or if it cannot be read in the other way either.
    const isShown = likely.answer || !other.answer || (likely === line && kinds.size) || kinds.has("calls");
    return { outline, readings: [isShown && likely, other.answer && other].filter(Boolean) };
  }

  async #profileRequest() {
    const bytes = new Uint8Array(await this.#file.arrayBuffer());
    const file = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
    const chainage = { first_site_km: Number(this.#firstKm.value), falling: this.#falling.checked };
    return JSON.stringify({ line: draft.document.line, file, ...chainage });
  }

  #show({ outline, readings }) {
    const [open, before] = [Boolean(draft.document), this.#use.value];
    const offered = readings.flatMap(({ kind, answer }) =>
      Object.keys(USES).filter((use) => answer && USES[use][0] === kind && (open || use === "new")),
    );
    fill(this.#use, options(offered.map((use) => [use, USES[use][1]])));
    if (offered.includes(before)) this.#use.value = before;
    this.#useField.hidden = !offered.length;
    const [first] = readings;
    this.#chainage.hidden = first.kind !== "profile" || Boolean(draft.document.line.sections?.[0]?.from);
    const told = ({ kind, answer, error }) =>
      error
        ? el("p.fault", {}, el("strong", {}, "It cannot be read: "), error.message)
        : el(
            "p",
            {},
            summary(kind, answer),
            kind === "timetable" && !open && " Open the scenario that they run in first.",
          );
    fill(this.#found, readings.map(told));
    // A timetable with a column for each train has no columns to name.
    const isMatrix =
      first.kind === "timetable" && first.answer && outline.sheets.every(({ kind }) => kind !== "calls");
    this.#columns.show(isMatrix ? {} : outline, Boolean(first.error));
    if (this.#isWorkbook && this.#detail.length === 1)
      this.#detail.append(...options(outline.sheets.map(({ name }) => [name, name])));
  }
}

/** A time of day, unlike a dwell such as 0:00:30. */
function isClock(text) {
  return /^\d{1,2}:\d\d/.test(text) && !/^0?0:0/.test(text);
}

function summary(kind, { line, timetable }) {
  if (kind === "timetable") return `It has a timetable of ${counted(timetable.length, "train")}.`;
  const count = (field) => line.sections.reduce((sum, section) => sum + (section[field]?.length ?? 0), 0);
  const [gradients, limits] = [count("gradients"), count("speed_limits")];
  const profile = `${counted(gradients, "gradient")} and ${counted(limits, "speed limit")} within them`;
  if (kind === "profile") return `With it, the sections have ${profile}.`;
  const tracks = line.sites.flatMap((site) => (Array.isArray(site.tracks) ? site.tracks : []));
  const posts = line.sites.filter((site) => site.block_post !== false);
  if (kind === "sites")
    return `With it, the line has ${counted(tracks.length, "listed track")} and ${counted(posts.length, "block post")}.`;
  const names = line.sites.map(({ id, name }) => name || id);
  const sample = (names.length > 8 ? [...names.slice(0, 6), "…", names.at(-1)] : names).join(", ");
  const more = gradients + limits ? ` The sections have ${profile}.` : "";
  return `It has a line of ${counted(names.length, "site")}: ${sample}.${more}`;
}

/** Running times need a speed limit on every section. Where the table has none, the trains' top speed holds. */
function withSpeedLimits({ line, notes }, stock) {
  const kmh = Math.max(...[stock ?? []].flat().map((each) => Number(each?.max_speed_kmh) || 0));
  if (!(kmh > 0) || line.sections.every((section) => section.speed_limit_kmh))
    return { line, notes: [...notes] };
  const sections = line.sections.map((each) => ({ ...each, speed_limit_kmh: each.speed_limit_kmh ?? kmh }));
  const note = `Where the table has no speed limit, the trains' top speed of ${kmh} km/h is taken. Change it under Sections.`;
  return { line: { ...line, sections }, notes: [...notes, note] };
}

/** A train each way. Delay comes first in the objective, so that each leaves as near to its time as it can. */
function firstScenario(line, file) {
  const [first, last] = [line.sites[0].id, line.sites.at(-1).id];
  const departure = { earliest: "06:00", target: "06:00" };
  const train = (id, from, to) => ({ id, from, to, rolling_stock: RAILCAR.id, departure });
  const services = [train("Out", first, last), train("Back", last, first)];
  const objective = [{ delay: 1 }, { travel_time: 1 }];
  return { name: stem(file), line, rolling_stock: [RAILCAR], services, objective };
}
