// The edits that the forms have asked for, until they are in the text.
// One that is under way outlasts a reload. One that fails is listed, and holds back a solve until it is dealt with.

import { button, el, fill } from "../dom.js";
import { describe } from "../notice.js";
import { keep, recall } from "../stored.js";
import { draft } from "./draft.js";
import { placeName } from "./places.js";

export class Changes {
  /** Each is {path, edit}, in the order asked. */
  #unmade = [];
  /** Why the last change at a path was not made. */
  #refused = new Map();
  #last = Promise.resolve();
  element = el("div.refused", { role: "alert" });

  constructor() {
    draft.addEventListener("text", () => draft.change === "opened" && this.#dismiss());
    const { text, unmade = [] } = recall("sessionStorage", "changes") ?? {};
    if (text === draft.version.text) for (const { path, edit } of unmade) this.make(path, edit);
  }

  get failed() {
    return this.#refused.size > 0;
  }

  /** Resolves once every edit has been made or has failed. */
  async settled() {
    await Promise.all([this.#last, draft.settled()]);
  }

  /** `path` is the field or the item that the edit is about. */
  make(path, edit) {
    this.#last = this.#make(path, edit);
    return this.#last;
  }

  async #make(path, edit) {
    const change = { path, edit };
    this.#keep([...this.#unmade, change]);
    this.#refused.delete(path);
    try {
      await draft.edit(edit);
      this.#keep(this.#unmade.slice(this.#unmade.indexOf(change) + 1));
      this.#show();
    } catch (error) {
      // A reload cuts its request off, which looks the same as a service that cannot be reached.
      if (error.status !== 0) this.#keep(this.#unmade.filter((other) => other !== change));
      this.refuse(path, describe(error, draft.document));
    }
  }

  refuse(path, cause) {
    this.#refused.set(path, `${placeName(path, draft.document)} was not changed: ${cause}`);
    this.#show();
  }

  #dismiss() {
    this.#refused.clear();
    this.#keep([]);
    this.#show();
  }

  /** Reading the draft again puts its values back in the boxes. */
  #leave() {
    this.#dismiss();
    draft.read();
  }

  #keep(unmade) {
    this.#unmade = unmade;
    keep("sessionStorage", "changes", unmade.length ? { text: draft.version.text, unmade } : null);
  }

  #show() {
    const causes = [...this.#refused.values()].map((words) => el("p", {}, words));
    fill(
      this.element,
      this.failed && [el("div", {}, causes), button("Leave it as it was", () => this.#leave())],
    );
  }
}
