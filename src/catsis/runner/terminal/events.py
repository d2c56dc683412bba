"""What a run's processes tell the live display: lines of JSON, appended to one file. Light, as each job imports it."""

import json
import logging
import os
from contextlib import suppress
from typing import Literal, NamedTuple

EVENTS = "CATSIS_EVENTS"
"""Names the file, while there is a display."""


class JobName(NamedTuple):
    rule: str
    fold: int
    shard: str = ""
    """Such as `1-of-2`."""
    trait: str = ""
    """In a study."""


class Event(NamedTuple):
    kind: Literal["due", "started", "progress", "said", "warned", "ended"]
    job: JobName
    text: str = ""
    number: float = 0.0
    """How many jobs of a rule are due, or the share that is done of the step that `text` names."""

    @classmethod
    def parse(cls, line: bytes) -> "Event":
        kind, job, text, number = json.loads(line)
        return cls(kind, JobName(*job), text, number)


def is_watched() -> bool:
    return bool(os.environ.get(EVENTS))


def tell(*events: Event) -> None:
    """One write keeps the lines of several jobs apart. A display is not worth a failed job."""
    if not is_watched():
        return
    lines = "".join(json.dumps(event) + "\n" for event in events)
    with suppress(OSError):
        file = os.open(os.environ[EVENTS], os.O_WRONLY | os.O_APPEND)
        os.write(file, lines.encode())
        os.close(file)


class EventHandler(logging.Handler):
    """Sends a job's log to the display, in place of the terminal."""

    def __init__(self, job: JobName) -> None:
        super().__init__()
        self.job = job

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "share"):
            tell(Event("progress", self.job, record.getMessage(), record.share))
        elif record.levelno >= logging.WARNING:
            tell(Event("warned", self.job, self.format(record)))
        elif record.levelno >= logging.INFO and not hasattr(record, "plain_only"):
            tell(Event("said", self.job, self.format(record)))
