// The scenario that is being written. Its text is the truth: the service reads it, and makes each form's edit in it.

import { request } from "../api.js";
import { keep, latest, recall } from "../stored.js";
import { keepDraft, keptDraft, keptDrafts, newDraftId } from "./shelf.js";

const TYPING_PAUSE_MS = 1200;
const READ_AFTER_MS = 250;
const MOST_STEPS = 200;

/** `{text, document, faults}` for a text, after any edit. */
export async function askAboutDraft(body, options = {}) {
  const headers = { "Content-Type": "application/json" };
  return (
    await request("web/draft", { method: "POST", body: JSON.stringify(body), headers, ...options })
  ).json();
}

export function formatOf({ text, file }) {
  return /^\s*\{/.test(text) && !/\.ya?ml$/i.test(file) ? "json" : "yaml";
}

/** Sends "text" when the text is replaced, and "reading" when `document`, `faults` or `failure` is new. */
class Draft extends EventTarget {
  /**
   * Each version is {id, text, file, origin}: `id` is its draft's, and `origin` the job that it was last solved as.
   * Each tab has a draft of its own, and a new tab starts from the last one written.
   */
  #now = versionOf(recall("sessionStorage", "draft") ?? keptDrafts()[0] ?? { text: "", file: "" });
  /** By draft, the text that this tab last read or wrote. */
  #seen = new Map([[this.#now.id, this.#now.text]]);
  #past = recall("sessionStorage", "undo") ?? [];
  #future = [];
  #typedAt = -Infinity;
  #timer;
  #queue = Promise.resolve();
  #edited = Promise.resolve();
  #waiting = 0;
  /** Counts the scenarios that have been opened. */
  #opened = 0;
  document = null;
  faults = [];
  /** The text that `document` and `faults` come from. More may have been typed since. */
  readText = "";
  failure = null;
  /** Whether the browser had room to keep it. */
  saved = true;
  /** How the text came to be as it is: "opened", "typed", "edited" or "solved". */
  change = "opened";

  get version() {
    return this.#now;
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** Another scenario takes its place, and is kept as a draft. Undo brings the old one back. */
  open(text, file) {
    this.show({ text, file });
    if (text.trim()) this.#shelve();
  }

  /** Like `open`, for what can be had again, such as an example. It is only kept once it is changed. */
  show(version) {
    const text = version.text.replace(/\r\n?/g, "\n");
    const same = keptDrafts().filter((kept) => kept.text === text);
    const id = (same.find((kept) => kept.id === version.id) ?? same[0])?.id;
    this.#opened += 1;
    this.#step(versionOf({ ...version, id, text }), "opened");
    this.#seen.set(this.#now.id, text);
    this.read();
  }

  /** Typing with no long pause is one step. Text that has `replaced` all the old begins another draft. */
  typed(text, replaced) {
    const pause = performance.now() - this.#typedAt > TYPING_PAUSE_MS;
    const version = text.trim()
      ? { ...this.#now, text, ...(replaced && { id: undefined }) }
      : { text, file: "" };
    this.#step(versionOf(version), "typed", pause || replaced);
    this.#typedAt = performance.now();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.read(), READ_AFTER_MS);
  }

  solvedAs(job) {
    this.#show({ ...this.#now, origin: job }, "solved");
  }

  async undo() {
    await this.settled();
    this.#travel(this.#past, this.#future);
  }

  async redo() {
    await this.settled();
    this.#travel(this.#future, this.#past);
  }

  /** Edits are made one after another. One that was meant for another draft is dropped. */
  edit(edit) {
    const opened = this.#opened;
    const made = this.#inTurn(async () => {
      for (;;) {
        const version = this.#now;
        if (opened !== this.#opened) return;
        const answer = await askAboutDraft({ text: version.text, format: formatOf(version), edit });
        if (version.text !== this.#now.text) continue;
        this.#step({ ...this.#now, text: answer.text }, "edited");
        this.readText = answer.text;
        return this.#learn(answer);
      }
    });
    this.#edited = made.catch(() => {});
    return made;
  }

  /** It asks for a key only when told to: nobody wants that question in the middle of a word. */
  read(mayAsk = false) {
    return this.#inTurn(async () => {
      const version = this.#now;
      this.readText = version.text;
      if (!version.text.trim()) return this.#learn({ document: null, faults: [] });
      try {
        this.#learn(await askAboutDraft({ text: version.text, format: formatOf(version) }, { mayAsk }));
      } catch (error) {
        this.#learn({ document: null, faults: [] }, error);
      }
    });
  }

  /** Resolves once the text holds every edit that has been asked for. */
  settled() {
    return this.#edited;
  }

  #inTurn(work) {
    this.#waiting += 1;
    const done = this.#queue.then(work).finally(() => {
      this.#waiting -= 1;
      if (!this.#waiting) this.dispatchEvent(new Event("reading"));
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  #learn({ document, faults }, failure = null) {
    const object = typeof document === "object" && !Array.isArray(document);
    Object.assign(this, { document: object ? document : null, faults, failure });
    const kept = keptDraft(this.#now.id);
    const name = this.document?.name;
    if (kept?.text === this.#now.text && typeof name === "string" && kept.name !== name)
      keepDraft(kept.id, { name });
  }

  #travel(from, to) {
    if (!from.length) return;
    const version = from.pop();
    to.push(this.#now);
    this.#typedAt = -Infinity;
    keep("sessionStorage", "undo", latest(this.#past, MOST_STEPS));
    // Undoing an edit does not undo a solve: the next one is still set against it.
    const origin = version.file === this.#now.file ? this.#now.origin : version.origin;
    this.#show(versionOf({ ...version, origin }), "edited");
    this.read();
  }

  #step(version, how, separate = true) {
    if (separate && version.text !== this.#now.text) {
      this.#past = [...this.#past.slice(1 - MOST_STEPS), this.#now];
      keep("sessionStorage", "undo", latest(this.#past, MOST_STEPS));
    }
    this.#future = [];
    this.#typedAt = -Infinity;
    this.#show(version, how);
  }

  /** Keep the text under its draft's id. If another tab has changed that draft meanwhile, go on in a copy. */
  #shelve() {
    const { id, text, file, origin } = this.#now;
    const kept = keptDraft(id);
    if (kept && kept.text !== text && kept.text !== this.#seen.get(id)) {
      const copy = newDraftId();
      for (const version of [...this.#past, this.#now, ...this.#future])
        if (version.id === id) version.id = copy;
      keep("sessionStorage", "undo", latest(this.#past, MOST_STEPS));
    }
    const shelved = keepDraft(this.#now.id, { text, file, origin, changedAt: Date.now() });
    if (shelved) this.#seen.set(this.#now.id, text);
    this.saved = keep("sessionStorage", "draft", this.#now) && shelved;
  }

  #show(version, how) {
    const changed = version.id === this.#now.id ? version.text !== this.#now.text : how === "typed";
    const solved = how === "solved" && keptDraft(version.id)?.text === version.text;
    this.#now = version;
    if (version.text.trim() && (changed || solved)) this.#shelve();
    else this.saved = keep("sessionStorage", "draft", version) && (how !== "solved" || this.saved);
    this.change = how;
    this.dispatchEvent(new Event("text"));
  }
}

function versionOf({ id = newDraftId(), text, file, origin = undefined }) {
  return { id, text, file, origin };
}

export const draft = new Draft();
