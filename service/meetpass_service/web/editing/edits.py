"""The edits that the page can ask for."""

from typing import Annotated, Any, Literal

from pydantic import Field

from meetpass.errors import InvalidInput
from meetpass.formats.scenario_file import with_listed_timetables
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import Limits, parse_scenario
from meetpass.scenario.values import MAX_SECONDS, Document, Id, Model, Number, Seconds, Text
from meetpass_service.web.editing.loops import add_loop, refusal, remove_site
from meetpass_service.web.editing.moves import move_trains
from meetpass_service.web.editing.references import (
    TIMETABLES,
    by_ids,
    forget_trains,
    rename,
    rename_site,
    rename_track,
)

_WITH_IDS = {
    "/line/sites": "sites",
    "/line/sections": "sections",
    "/rolling_stock": "rolling_stock",
    "/calendars": "calendars",
    "/services": "services",
}
_Index = Annotated[int, Field(ge=0)]


class Step(Model):
    """As in JSON Patch, but missing parents are made."""

    op: Literal["add", "replace", "remove"]
    path: Annotated[str, Field(pattern="^/", max_length=1000)]
    value: Any = None


class Patch(Model):
    """When an id is replaced, whatever named it follows. A train that goes is taken out of the given timetables."""

    kind: Literal["patch"]
    steps: list[Step]
    prune: bool = False
    """Lists and objects that are left empty go."""

    def apply(self, document: Document, limits: Limits) -> None:
        for step in self.steps:
            keys = [key.replace("~1", "/").replace("~0", "~") for key in step.path.split("/")[1:]]
            try:
                if step.op == "remove" and len(keys) == 2 and keys[0] == "services":
                    forget_trains(document, document["services"][int(keys[1])])
                if not self._renamed(document, keys, step):
                    _patch(document, keys, step, self.prune)
            except InvalidInput:
                raise
            except (LookupError, ValueError, TypeError, AttributeError):
                raise refusal("steps", f"the scenario has no place {step.path}") from None

    @staticmethod
    def _renamed(document: Any, keys: list[str], step: Step) -> bool:
        kind = _WITH_IDS.get(step.path.rsplit("/", 2)[0])
        if keys[:2] == ["line", "sites"] and keys[3::2] == ["tracks", "name"]:
            rename_track(document, document["line"]["sites"][int(keys[2])], int(keys[4]), step.value)
        if kind == "sites" and keys[-1] == "name":
            rename_site(document, document["line"]["sites"][int(keys[-2])])
        if not (kind and keys[-1] == "id" and isinstance(step.value, str)):
            return False
        items = (document["line"] if keys[0] == "line" else document)[kind]
        item = items[int(keys[-2])]
        ids = [other.get("id") for other in items if other is not item and isinstance(other, dict)]
        if step.value in ids:
            raise refusal("steps", f"the id {step.value!r} is taken")
        if not isinstance(item, dict) or item.get("id") in ids:
            return False
        rename(document, kind, item, step.value)
        return True


class AddLoop(Model):
    kind: Literal["add_loop"]
    section: _Index
    id: Id
    name: Text | None = None
    length_m: Number | None = None
    """The usable length of its side track."""
    share: Annotated[Number, Field(gt=0, lt=1)]
    """How far up the section it lies."""

    def apply(self, document: Document, limits: Limits) -> None:
        scenario = _plannable(document, limits)
        if self.section >= len(scenario.line.sections):
            raise refusal("section", "there is no such section")
        length = scenario.line.sections[self.section].length_m
        if length is not None and min(self.share, 1 - self.share) * length < 1:
            raise refusal("share", "leaves less than a metre of the section on one side")
        usable = self.length_m and int(self.length_m)
        site = {"id": self.id, "name": self.name, "type": "loop", "length_m": usable}
        with by_ids(document, scenario):
            add_loop(document, scenario, self.section, {k: v for k, v in site.items() if v}, self.share)


class RemoveSite(Model):
    kind: Literal["remove_site"]
    site: _Index

    def apply(self, document: Document, limits: Limits) -> None:
        scenario = _plannable(document, limits)
        if self.site >= len(scenario.line.sites):
            raise refusal("site", "there is no such site")
        with by_ids(document, scenario):
            remove_site(document, scenario, self.site)


class MoveTrains(Model):
    kind: Literal["move_trains"]
    planned: dict[str, Seconds]
    """Each train's first departure in the plan."""
    by_s: dict[str, Annotated[int, Field(ge=-MAX_SECONDS, le=MAX_SECONDS)]]

    def apply(self, document: Document, limits: Limits) -> None:
        move_trains(document, _plannable(document, limits), self.planned, self.by_s)


Edit = Annotated[Patch | AddLoop | RemoveSite | MoveTrains, Field(discriminator="kind")]


def _plannable(document: Document, limits: Limits) -> Scenario:
    """The scenario. In the document, a timetable that is CSV text becomes a list, so that it can be changed."""
    try:
        listed: Any = with_listed_timetables(document)
        document |= {key: listed[key] for key in TIMETABLES if key in listed}
        scenario = parse_scenario(document, limits)
    except InvalidInput as invalid:
        raise refusal("kind", f"correct the scenario first: {invalid.errors[0]}") from None
    if scenario.situation is not None:
        raise refusal("kind", "this is a re-plan, whose past cannot change: edit the plan that it came from")
    return scenario


def _patch(holder: Any, keys: list[str], step: Step, prune: bool) -> None:
    name, *rest = keys
    listed = isinstance(holder, list)
    key: Any = (len(holder) if name == "-" else int(name)) if listed else name
    if rest:
        if not listed and holder.get(key) is None:
            holder[key] = [] if rest[0] == "-" or rest[0].isdecimal() else {}
        _patch(holder[key], rest, step, prune)
        if prune and not listed and not holder[key]:
            del holder[key]
    elif step.op == "remove":
        holder.pop(key) if listed else holder.pop(key, None)
    elif listed and step.op == "add":
        holder.insert(key, step.value)
    else:
        holder[key] = step.value
