"""The base of every document that meetpass answers with."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer


def _tidy(value: float) -> float:
    return int(value) if float(value).is_integer() else value


Amount = Annotated[float, PlainSerializer(_tidy, return_type=int | float)]
"""A number that is written without a decimal point when it is whole."""


def optional(alias: str | None = None) -> Any:
    """A field that is left out of the JSON when it is `None`."""
    return Field(default=None, alias=alias, exclude_if=lambda value: value is None)


class Output(BaseModel):
    """Unknown fields are ignored, so that a reader keeps working when a later release adds some."""

    model_config = ConfigDict(defer_build=True, use_attribute_docstrings=True, protected_namespaces=())
