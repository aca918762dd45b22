"""What JSON and YAML documents are both refused for."""

from meetpass.errors import FieldError, pointer

MAX_DEPTH = 32
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"


def repeated_key(*path: str | int) -> FieldError:
    return FieldError(pointer(*path).encode(errors="backslashreplace").decode(), "is given more than once")
