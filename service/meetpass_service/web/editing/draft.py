"""Reads the page's draft, and edits it. These functions run in helper processes."""

import json
from typing import Any, Literal

import yaml

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import opens_like_json, parse_json, read_document
from meetpass.formats.scenario_file import with_listed_timetables
from meetpass.formats.text import decode
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import Limits, parse_model, parse_scenario
from meetpass.scenario.values import Model
from meetpass_service.web.editing.edits import Edit
from meetpass_service.web.editing.loops import refusal
from meetpass_service.web.editing.text import Revision, revised_text
from meetpass_service.web.editing.writing import Writer

_MOST_FAULTS = 100


class DraftRequest(Model):
    text: str
    format: Literal["json", "yaml"] | None = None
    """By its first character, unless given."""
    edit: Edit | None = None
    as_yaml: bool = False
    """Write the whole document anew, as YAML. For a scenario that no person has laid out."""


def answer(body: bytes, limits: Limits) -> str:
    """`{text, document, faults}` after the edit. `document` is null where the text cannot be read."""
    request = parse_model(DraftRequest, parse_json(decode(body, "application/json")))
    text = request.text
    as_json = request.format == "json" if request.format else opens_like_json(text)
    document: Any = None
    faults: list[FieldError] = []
    try:
        document = _read(text, as_json)
    except InvalidInput as invalid:
        faults = invalid.errors
    if request.edit is not None:
        if not isinstance(document, dict):
            raise refusal("kind", "correct the scenario's text first")
        revision = Revision(document)
        request.edit.apply(revision.after, limits)
        text, document = revised(text, revision, as_json), revision.after
    if request.as_yaml and isinstance(document, dict):
        text = Writer(as_json=False).block(document) + "\n"
    faults = faults or _faults(document, limits)
    listed = [{"path": fault.path, "message": fault.message} for fault in faults[:_MOST_FAULTS]]
    try:
        return json.dumps({"text": text, "document": document, "faults": listed}, allow_nan=False)
    except ValueError:
        return json.dumps({"text": text, "document": None, "faults": listed})


def revised(text: str, revision: Revision, as_json: bool) -> str:
    """Text that is read as the revised document. JSON has no comments to lose, so it may be written anew."""
    try:
        changed = revised_text(text, revision, Writer(as_json))
        if _read(changed, as_json) == revision.after:
            return changed
    except (yaml.YAMLError, UnicodeError, InvalidInput):
        pass
    if as_json:
        return json.dumps(revision.after, indent=2, ensure_ascii=False)
    raise refusal("kind", "this part of the YAML is written in a way that only the text can change")


def _read(text: str, as_json: bool) -> object:
    return read_document(text, Scenario, "application/json" if as_json else "application/yaml")


def _faults(document: object, limits: Limits) -> list[FieldError]:
    try:
        parse_scenario(with_listed_timetables(document), limits)
    except InvalidInput as invalid:
        return invalid.errors
    return []
