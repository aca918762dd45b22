"""A scenario's document as JSON or YAML that is easy to edit: each small object takes one line."""

import json
from typing import Any

_PAGE_WIDTH = 140


def scenario_json(document: dict[str, Any]) -> str:
    return _json(_tidied(document), "") + "\n"


def scenario_yaml(document: dict[str, Any]) -> str:
    import yaml

    document = _tidied(document)

    class Dumper(yaml.SafeDumper):
        def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
            return super().represent_mapping(tag, mapping, mapping is not document and _fits(mapping, ""))

    return yaml.dump(document, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=2 * _PAGE_WIDTH)


def _tidied(value: Any) -> Any:
    """A copy that shares no parts, which YAML would write as aliases, and has 80 for 80.0."""
    if isinstance(value, dict):
        return {key: _tidied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _one_line(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _fits(value: object, indent: str) -> bool:
    return len(indent) + len(_one_line(value)) <= _PAGE_WIDTH


def _json(value: object, indent: str) -> str:
    if not isinstance(value, dict | list) or _fits(value, indent):
        return _one_line(value)
    inner = indent + "  "
    if isinstance(value, list):
        brackets, items = "[]", [_json(item, inner) for item in value]
    else:
        brackets, items = "{}", [f"{_one_line(key)}: {_json(item, inner)}" for key, item in value.items()]
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{brackets[1]}"
