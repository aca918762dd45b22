// The scenario that is being written. Its text is the truth: the service reads it, and makes each form's edit in it.

import { request } from "../api.js";
import { keep, latest, recall } from "../stored.js";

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
  /** Each version is {text, file, origin}, where `origin` is the job that it was last solved as. */
  #now = recall("sessionStorage", "draft") ?? recall("localStorage", "draft") ?? { text: "", file: "" };
  #past = recall("sessionStorage", "undo") ?? [];
  #future = [];
  #typedAt = -Infinity;
  #timer;
  #queue = Promise.resolve();
  #edited = Promise.resolve();
  #waiting = 0;
  document = null;
  faults = [];
  failure = null;
  /** Whether a reload would bring it back. */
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

  /** Another scenario takes its place. Undo brings the old one back. */
  open(text, file, origin) {
    this.#step({ text: text.replace(/\r\n?/g, "\n"), file, origin }, "opened");
    this.read();
  }

  /** Typing with no long pause is one step. */
  typed(text) {
    const pause = performance.now() - this.#typedAt > TYPING_PAUSE_MS;
    this.#step(text.trim() ? { ...this.#now, text } : { text, file: "" }, "typed", pause);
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

  /** Edits are made one after another. `edit` may be a function of the document as the ones before left it. */
  edit(edit) {
    const made = this.#inTurn(async () => {
      for (;;) {
        const version = this.#now;
        const asked = typeof edit === "function" ? edit(this.document) : edit;
        const answer = await askAboutDraft({ text: version.text, format: formatOf(version), edit: asked });
        if (version.text !== this.#now.text) continue;
        this.#step({ ...this.#now, text: answer.text }, "edited");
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
  }

  #travel(from, to) {
    if (!from.length) return;
    const version = from.pop();
    to.push(this.#now);
    this.#typedAt = -Infinity;
    keep("sessionStorage", "undo", latest(this.#past, MOST_STEPS));
    // Undoing an edit does not undo a solve: the next one is still set against it.
    const origin = version.file === this.#now.file ? this.#now.origin : version.origin;
    this.#show({ ...version, origin }, "edited");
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

  /** Each tab has a draft of its own, and a new tab starts from the last one written. */
  #show(version, how) {
    this.#now = version;
    this.saved = keep("sessionStorage", "draft", version);
    keep("localStorage", "draft", version);
    this.change = how;
    this.dispatchEvent(new Event("text"));
  }
}

export const draft = new Draft();
