// The drafts that this browser keeps, for all its tabs, until the user deletes them.

import { forget, keep, namesKept, recall } from "../stored.js";

/** Starts each draft's id. An earlier release kept a single draft under just this word. */
const STEM = "draft";

export function newDraftId() {
  return `${STEM}-${Date.now().toString(36)}${Math.random().toString(36).slice(2, 6)}`;
}

/** Newest first. Each is {id, text, file, origin, name, title, changedAt}: `name` is the scenario's, `title` the user's. */
export function keptDrafts() {
  const drafts = namesKept(STEM)
    .map(keptDraft)
    .filter((kept) => kept?.text?.trim());
  return drafts.sort((one, other) => (other.changedAt ?? 0) - (one.changedAt ?? 0));
}

export function keptDraft(id) {
  const kept = recall("localStorage", id);
  return kept && { ...kept, id };
}

/** Whether there was room. */
export function keepDraft(id, changes) {
  return keep("localStorage", id, { ...keptDraft(id), ...changes });
}

export function deleteDraft(id) {
  forget(id);
}

export function draftTitle({ title, name, file }) {
  return title || name || file || "Unnamed draft";
}
