"""Reads a time with its event, and knows such a pair of columns by their names."""

import re
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import bare_name
from catsis.settings.questions import Answer, Question
from catsis.traits.binary.reading import BinaryReader
from catsis.traits.quantitative.reading import FEWEST_SAMPLES, QuantitativeReader
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, spelt, tally

TIME = re.compile(r"time|hours|days|weeks|months|years|followup|duration|survival|surv|^(os|pfs|dfs|rfs|t|fu)\d*$")
EVENT = re.compile(r"event|status|cens(or(ed|ing)?)?|dea(d|th)|died|deceased|delta|relapsed?|fail(ed|ure)|observed")
SHORTEST = 1e-300
"""It stands for a time of 0, which could not carry a sign."""
FEWEST_EVENTS = 5


def event_beside(column: TraitColumn) -> str | None:
    """Return the two-valued column that is named as its event, as `status` is for `time` or `os_event` for `os`."""
    if len(column.numbers) <= 2 or min(column.numbers) < 0:
        return None
    own = bare_name(column.name)
    stem = TIME.sub("", own)
    stems = {name: EVENT.sub("", bare_name(name)) for name in column.table.columns if name != column.name}
    events = [name for name in stems if stems[name] != bare_name(name) or (stem and stems[name] == stem != own)]
    ranked = [name for name in events if stems[name] in (own, stem)]
    if stem != own:
        ranked += [name for name in events if stems[name] in ("", "vital")]
    return next((name for name in ranked if len(replace(column, name=name).counts) == 2), None)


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
    if not event.case and ("cens" in bare_name(event.name) or len(event.counts) > 2):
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

    def advice(self, column: TraitColumn) -> str:
        return ""

    def read(self, column: TraitColumn) -> Response:
        events = _events(column)
        times = QuantitativeReader().read(column)
        assert column.event
        return Response(
            _signed(column, times.y, events.y), {"event": [column.event.name], **times.coding, **events.coding}
        )

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        times = QuantitativeReader().read_as_trained(column, coding)
        events = BinaryReader().read_as_trained(column.event, coding) if column.event else None
        return None if times is None or events is None else _signed(column, times, events)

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
