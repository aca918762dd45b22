"""`make docs`: write the manual's tables of fields and settings from the models and their docstrings."""

import inspect
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from meetpass.jobs.settings import Settings
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.situation import Situation
from meetpass.scenario.source_feed import SourceFeed
from meetpass.scenario.values import Headway, Range, Window
from meetpass.scenario.works import Works

DOCS = Path(__file__).parents[1] / "docs"
BEGIN, END = "<!-- `make docs` writes this. -->\n", "<!-- end -->\n"

VALUES = {Range: "Range.", Headway: "", Window: "Window.", GivenTrain: "", Situation: "", SourceFeed: ""}
"""The models that get no table, and what is said of a field that holds one."""


def parts(annotation: Any) -> Iterator[Any]:
    """A type and all the types within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def models_in(field: FieldInfo) -> list[type[BaseModel]]:
    return [part for part in parts(field.annotation) if inspect.isclass(part) and issubclass(part, BaseModel)]


def meaning(field: FieldInfo) -> str:
    said = " ".join((field.description or "").split())
    kinds = [VALUES.get(model, "") for model in models_in(field)]
    choices = [f"`{choice}`" for choice in get_args(field.annotation)]
    if get_origin(field.annotation) is Literal and not all(choice in said for choice in choices):
        kinds.append(f"{', '.join(choices[:-1])} or {choices[-1]}.")
    return " ".join(filter(None, [*kinds, said]))


def label(name: str, field: FieldInfo) -> str:
    """Bold if it is required, and with its default if that is a plain value."""
    default = field.default
    if field.is_required():
        return f"**`{name}`**"
    if isinstance(default, list) and default:
        default = ",".join(map(str, default))
    if isinstance(default, bool):
        default = str(default).lower()
    if isinstance(default, float):
        default = f"{default:g}"
    return f"`{name}` ({default})" if isinstance(default, str | int | float | Path) else f"`{name}`"


def table(heading: str, rows: list[tuple[str, str]]) -> str:
    return f"| {heading} | Meaning |\n|---|---|\n" + "".join(f"| {name} | {said} |\n" for name, said in rows)


def sections(model: type[BaseModel], path: str, seen: set[object]) -> Iterator[str]:
    """A model's section, then those of the models within it. What several share is explained once."""
    seen.add(model)
    model.model_rebuild()
    plain, rows, within = [], [], []
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] in Works.model_fields):
        key = field.alias or name
        shared = name, next(base for base in model.__mro__ if name in inspect.get_annotations(base))
        inner = [each for each in models_in(field) if each not in VALUES]
        brackets = "[]" if any(get_origin(part) is list for part in parts(field.annotation)) else ""
        if meaning(field) and shared not in seen and name not in Works.model_fields:
            rows.append((label(key, field), meaning(field)))
        else:
            plain.append(label(key, field))
        seen.add(shared)
        within += [(each, f"{path}.{key}{brackets}".removeprefix(".")) for each in inner]
    merged = [
        (", ".join(name for name, _ in same), said) for said, same in groupby(rows, key=lambda row: row[1])
    ]
    text = f"### `{path}`" if path else f"## {model.__name__}"
    text += f"\n\n{inspect.getdoc(model)}\n"
    if plain:
        text += f"\nIt has {', '.join(plain)}{', and:' if rows else '.'}\n"
    yield text + ("\n" + table("Field", merged) if rows else "")
    for each, place in within:
        if each not in seen:
            yield from sections(each, place, seen)


def fields() -> str:
    seen: set[object] = set()
    return "\n".join(section for model in (Scenario, Disruption) for section in sections(model, "", seen))


def settings() -> str:
    variables = {f"MEETPASS_{name.upper()}": field for name, field in Settings.model_fields.items()}
    return table("Variable (default)", [(label(*item), meaning(item[1])) for item in variables.items()])


def pages() -> dict[Path, str]:
    """Each page that holds tables, as it should be."""
    written = {}
    for name, tables in (("fields.md", fields()), ("operations.md", settings())):
        before, _, after = re.split(f"{re.escape(BEGIN)}|{re.escape(END)}", (DOCS / name).read_text())
        written[DOCS / name] = f"{before}{BEGIN}\n{tables}\n{END}{after}"
    return written


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
