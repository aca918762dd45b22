"""How a worker and its solver process talk: one message a line, as a JSON header, a tab and a body.

The body is a JSON document that passes through the worker into the database unread.

| From | Kind | Holds |
|---|---|---|
| worker | `solve` | `kind`, `start` (an earlier result) and `revision`, or nulls; the scenario or problem |
| worker | `solve`, of a day | `revision` has its clock and the names of its documents; those, with tabs between |
| worker | `stop` | `abandoned`: nothing that it finds can be stored any more |
| solver | `ready` | |
| solver | `scenario` | the scenario that it has made from a revision |
| solver | `progress` | the fields of `JobProgress` |
| solver | `best` | the summary of the best result so far; that result |
| solver | `profile` | `train`; its speed profile. These come just before `done`. |
| solver | `done` | the summary of the final result; that result |
| solver | `refused` | `message`: trying again would not help |
| solver | `crashed` | `message` and `traceback` |
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import IO, Any

from meetpass.jobs.revision import Revision


@dataclass(frozen=True, slots=True)
class Message:
    kind: str
    fields: dict[str, Any] = field(default_factory=dict)
    body: str = ""


def packed(revision: Revision) -> tuple[dict[str, Any], str]:
    """As the field `revision` and a body. Its documents have megabytes, and in the header they would be escaped."""
    documents = {name: text for name, text in asdict(revision).items() if isinstance(text, str)}
    body = "\t".join(text.replace("\t", " ") for text in documents.values())
    return {"now_s": revision.now_s, "documents": list(documents)}, body


def unpacked(revision: dict[str, Any], body: str) -> Revision:
    documents = dict(zip(revision["documents"], body.split("\t"), strict=True))
    return Revision(now_s=revision["now_s"], **documents)


def write_message(pipe: IO[bytes], message: Message) -> None:
    body = message.body.replace("\n", " ")  # in JSON, a raw line break is only ever white space
    pipe.write(f"{json.dumps([message.kind, message.fields])}\t{body}\n".encode())
    pipe.flush()


def read_messages(pipe: IO[bytes]) -> Iterator[Message]:
    """Every message until the pipe closes. One that was cut short by the writer's death is dropped."""
    for line in pipe:
        if line.endswith(b"\n"):
            header, _, body = line[:-1].decode().partition("\t")
            kind, fields = json.loads(header)
            yield Message(kind, fields, body)
