"""Writes values as a person would: a list of objects has one on each line."""

import json
import re
from dataclasses import dataclass
from typing import Any

_WIDTH = 110
_PLAIN = re.compile(r"[^\W\d][\w.-]*( [\w.-]+)*")
_KEYWORDS = {"true", "false", "yes", "no", "on", "off", "null"}
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Writer:
    as_json: bool

    def inline(self, value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{self.inline(k)}: {self.inline(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(self.inline, value)) + "]"
        plain = isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _KEYWORDS
        if plain and not self.as_json:
            return str(value)
        return _UNPRINTABLE.sub(
            lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False)
        )

    def after_colon(self, value: Any, column: int) -> str:
        """What follows a key that stands at `column` of a YAML block."""
        line = " " + self.inline(value)
        listed = isinstance(value, list) and any(isinstance(item, dict) for item in value)
        if not listed and (not isinstance(value, dict) or (column + len(line) < _WIDTH and "[{" not in line)):
            return line
        return "\n" + " " * (column + 2) + self.block(value, column + 2)

    def entry(self, key: str | None, value: Any, column: int) -> str:
        """One key with its value, or with no key one item of a list, in a YAML block."""
        if key is not None:
            return f"{self.inline(key)}:{self.after_colon(value, column)}"
        line = self.inline(value)
        fits = not isinstance(value, dict) or column + len(line) < _WIDTH
        return "- " + (line if fits else self.block(value, column + 2))

    def block(self, value: dict[str, Any] | list[Any], column: int = 0) -> str:
        pairs = value.items() if isinstance(value, dict) else [(None, item) for item in value]
        return ("\n" + " " * column).join(self.entry(key, item, column) for key, item in pairs)
