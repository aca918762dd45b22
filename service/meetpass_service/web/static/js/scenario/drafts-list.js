// The list of kept drafts, to open, rename or delete them.

import { openDialog } from "../dialog.js";
import { button, el, fill } from "../dom.js";
import { moment } from "../format.js";
import { draft } from "./draft.js";
import { deleteDraft, draftTitle, keepDraft, keptDrafts } from "./shelf.js";

export class DraftsList {
  #list = el("ul.examples.drafts");
  element = el(
    "div.kept",
    { role: "group", "aria-label": "Your drafts" },
    el("h2", {}, "Your drafts"),
    this.#list,
  );

  constructor() {
    addEventListener("storage", () => this.refresh());
    draft.addEventListener("reading", () => this.refresh());
  }

  refresh() {
    if (this.element.parentElement.hidden) return;
    const drafts = keptDrafts();
    this.element.hidden = !drafts.length;
    fill(
      this.#list,
      drafts.map((kept) => this.#item(kept)),
    );
  }

  #item(kept) {
    const title = draftTitle(kept);
    const facts = [kept.file !== title && kept.file, kept.changedAt && moment(kept.changedAt)];
    const words = [el("strong", {}, title), el("span.muted", {}, facts.filter(Boolean).join(" · "))];
    return el(
      "li",
      {},
      button(words, () => draft.show(kept), { "aria-pressed": String(kept.id === draft.version.id) }),
      button("Rename", () => this.#rename(kept), { class: "link", "aria-label": `Rename ${title}` }),
      button("Delete", () => this.#delete(kept), { class: "link", "aria-label": `Delete ${title}` }),
    );
  }

  async #rename(kept) {
    const input = el("input", { value: draftTitle(kept), maxlength: 200 });
    if (!(await openDialog("Rename this draft", "Rename", el("label", {}, "Name", input)))) return;
    keepDraft(kept.id, { title: input.value.trim() });
    this.refresh();
  }

  async #delete(kept) {
    const warning = el("p", {}, `${draftTitle(kept)} is removed from this browser. Its jobs stay.`);
    if (!(await openDialog("Delete this draft?", "Delete", warning))) return;
    deleteDraft(kept.id);
    this.refresh();
  }
}
