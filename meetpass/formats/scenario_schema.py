"""The JSON Schema of a scenario file, which gives editors completion."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from meetpass.scenario.models import Scenario

_CSV_TEXT = {"type": "string", "pattern": "[\\r\\n]", "description": "A timetable as CSV text."}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def scenario_schema() -> str:
    schema = Scenario.model_json_schema(schema_generator=_Generator)
    schema["properties"]["baseline"]["anyOf"].insert(-1, _CSV_TEXT)
    return json.dumps({"$schema": _Generator.schema_dialect} | schema, indent=2, ensure_ascii=False) + "\n"
