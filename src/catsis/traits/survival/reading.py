"""Reads a time with its event, and knows such a pair of columns by their names."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import bare_name
from catsis.settings.questions import Answer, Question
from catsis.traits.binary.reading import BinaryReader
from catsis.traits.quantitative.reading import FEWEST_SAMPLES, QuantitativeReader
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, spelt, tally, value_of

TIME = re.compile(r"time|hours|days|weeks|months|years|followup|duration|survival|surv|^(os|pfs|dfs|rfs|t|fu)\d*$")
EVENT = re.compile(r"event|status|cens(or(ed|ing)?)?|dea(d|th)|died|deceased|delta|relapsed?|fail(ed|ure)|observed")
SHORTEST = 1e-300
"""It stands for a time of 0, which could not carry a sign."""
FEWEST_EVENTS = 5
MOST_EVENT_CODES = 4


def named_as_events(time: str, names: Iterable[str]) -> list[str]:
    """Return those that are named like its event, as `status` is for `time` or `os_event` for `os`; the best first."""
    own = bare_name(time)
    stem = TIME.sub("", own)
    stems = {name: EVENT.sub("", bare_name(name)) for name in names if name != time}
    events = [name for name in stems if stems[name] != bare_name(name) or (stem and stems[name] == stem != own)]
    ranked = [name for name in events if stems[name] in (own, stem)]
    return ranked + [name for name in events if stem != own and stems[name] in ("", "vital")]


def event_beside(column: TraitColumn) -> str | None:
    """Return the column that seems to be its event. A few times may be below 0 by mistake."""
    if len(column.numbers) <= 2 or np.quantile(list(column.numbers), 0.1) < 0:
        return None
    named = named_as_events(column.name, column.table.columns)
    return next((name for name in named if 2 <= len(replace(column, name=name).counts) <= MOST_EVENT_CODES), None)


def refuse_time_as_measure(column: TraitColumn) -> None:
    if event := event_beside(column):
        raise Question(
            f"{column.place}: seems to be a time that may be censored, beside the column {event!r}.",
            Answer("If that says whether it ended in the event", "cohort.event", event),
            Answer("If it is an ordinary measure", "cohort.trait", "quantitative"),
            has_guess=True,
        )


def _events(column: TraitColumn) -> Response:
    if column.event is None:
        raise CatsisError(f"{column.place}: a survival time needs the column of its events. Name it in cohort.event.")
    event = replace(column.event, case=column.case, control=column.control)
    if not event.case and len(event.counts) == 2 and "censored" in event.counts and "cens" not in bare_name(event.name):
        event = replace(event, control=["censored"])
    elif not event.case and ("cens" in bare_name(event.name) or len(event.counts) > 2):
        answers = [Answer(f"If {word!r} is the event", "cohort.case", word) for word in map(spelt, event.counts)]
        raise Question(f"{event.place}: cannot tell which of {tally(event.counts)} is the event.", *answers[:5])
    return BinaryReader().read(event)


def _signed(column: TraitColumn, times: Floats, events: Floats) -> Floats:
    if (times < 0).any():
        raise CatsisError(
            f"{column.place}: holds negative times ({some(map(spelt, times[times < 0].tolist()), 3)}). Correct them, "
            "or list them in tables.missing."
        )
    return np.maximum(times, SHORTEST) * (2 * events - 1)


class SurvivalReader(Reader):
    stands_out = True
    determined = "is the event itself"

    def could_be(self, column: TraitColumn) -> bool:
        return event_beside(column) is not None

    def read(self, column: TraitColumn) -> Response:
        events = _events(column)
        times = QuantitativeReader().read(column)
        assert column.event
        coding = {"event": [column.event.name], **times.coding, **events.coding}
        return Response(_signed(column, times.y, events.y), coding)

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        times = QuantitativeReader().read_as_trained(column, coding)
        trained = {*map(value_of, [*coding["case"], *coding["control"]])}
        is_alike = column.event is not None and column.event.counts.keys() <= trained
        events = _events(replace(column, case=coding["case"]) if is_alike else column).y
        return None if times is None else _signed(column, times, events)

    def shortage(self, y: Floats) -> str | None:
        if len(y) >= FEWEST_SAMPLES and (y > 0).sum() >= FEWEST_EVENTS:
            return None
        return f"{(y > 0).sum()} event(s) in {len(y):,} samples remain, too few to cross-validate"

    def is_determined(self, covariates: Floats, y: Floats) -> bool:
        return any(
            QuantitativeReader().is_determined(covariates, row) for row in (np.abs(y), np.sign(y)) if np.ptp(row)
        )

    def describe(self, y: Floats, coding: Coding) -> str:
        events = f"{(y > 0).sum():,} events ({coding['event'][0]} is {some(coding['case'])})"
        return f"{events} and {(y < 0).sum():,} censored, after a median time of {np.median(np.abs(y)):.4g}"

    def counts(self, y: Floats) -> dict[str, int]:
        return {"events": int((y > 0).sum())}
