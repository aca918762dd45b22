"""A scenario's document as JSON or YAML that is easy to edit: each small object takes one line."""

import json
from typing import Any

_PAGE_WIDTH = 140


def scenario_json(document: dict[str, Any]) -> str:
    return _json(document, "") + "\n"


def scenario_yaml(document: dict[str, Any]) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

        def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
            return super().represent_mapping(tag, mapping, mapping is not document and _fits(mapping, ""))

    return yaml.dump(document, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=2 * _PAGE_WIDTH)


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
