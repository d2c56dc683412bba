"""The one display of a run in a terminal: what is running, a bar, and the time left."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from catsis.parallel import duration
from catsis.runner.costs import START_SECONDS
from catsis.runner.plan import Plan
from catsis.runner.resources import Needs
from catsis.runner.stages import HELPERS, IN_FOLDS
from catsis.runner.terminal.events import EVENTS, Event, JobName

REFRESH_SECONDS = 0.25
MOST_ROWS = 6
BAR_WIDTH = 30
TRUSTED_SECONDS = 10
"""The estimate weighs as much as this many seconds of the pace so far."""


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"


class Display:
    def __init__(self, plan: Plan, cores: int, console: Console) -> None:
        self.folds = plan.config.evaluate.folds
        self.cores = cores
        self.workload = Needs(plan, cores).workload({})
        self.live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        self.started = time.monotonic()
        self.running: dict[JobName, str] = {}
        """What each job is doing."""
        self.due = 0.0
        self.done = 0.0
        """These two are in estimated seconds of waiting."""

    def _seconds(self, rule: str) -> float:
        """A stage's estimate includes its shards, and is counted when it ends."""
        rule = rule.removeprefix(IN_FOLDS)
        is_shard = any(rule in helpers for helpers in HELPERS.values())
        return (START_SECONDS if is_shard else self.workload.seconds(rule)) / self.cores

    def _row(self, job: JobName, doing: str) -> tuple[Text, Text, Text]:
        samples = f"fold {job.fold} of {self.folds}" if job.fold else "all samples"
        return Text(job.rule, "bold"), Text(f"{job.trait}, {samples}" if job.trait else samples), Text(doing)

    def _render(self) -> RenderableType:
        jobs = Table.grid(padding=(0, 2))
        for job, doing in list(self.running.items())[:MOST_ROWS]:
            jobs.add_row(*self._row(job, doing))
        if len(self.running) > MOST_ROWS:
            jobs.add_row(f"and {len(self.running) - MOST_ROWS} more")

        spent = time.monotonic() - self.started
        pace = (spent + TRUSTED_SECONDS) / (self.done + TRUSTED_SECONDS)
        left = max(1, (self.due - self.done) * min(pace, 1 + self.done / TRUSTED_SECONDS))
        share = self.done / max(self.due, self.done, 1)
        whole = Table.grid(padding=(0, 2))
        times = f"{_clock(spent)} so far, about {duration(left).replace('.0 s', ' s')} left"
        whole.add_row(ProgressBar(total=1, completed=share, width=BAR_WIDTH), f"{share:.0%}", times)
        return Group(Text(), jobs, whole)

    def _take(self, event: Event) -> None:
        job = event.job
        if event.kind == "due":
            self.due += event.number * self._seconds(job.rule)
        elif event.kind in ("started", "progress"):
            self.running[job] = f"{event.text}: {event.number:.0%}" if event.number else event.text
        elif event.kind == "ended":
            self.running.pop(job, None)
            self.done += self._seconds(job.rule)
        else:
            self.live.console.print(Text(event.text, "yellow" if event.kind == "warned" else ""), soft_wrap=True)

    def follow(self, events: IO[bytes], ended: threading.Event) -> None:
        unfinished = b""
        last = False
        try:
            while not last:
                last = ended.wait(REFRESH_SECONDS)
                *lines, unfinished = (unfinished + events.read()).split(b"\n")
                for line in lines:
                    self._take(Event.parse(line))
                if self.running or self.done:
                    self.live.start()
                    self.live.update(self._render(), refresh=True)
        finally:
            self.live.stop()


@contextmanager
def live_display(plan: Plan, cores: int, console: Console) -> Iterator[None]:
    """Have the jobs that start meanwhile report to a display, and not to the terminal."""
    with tempfile.NamedTemporaryFile(prefix="catsis-events-", buffering=0) as events:
        ended = threading.Event()
        follower = threading.Thread(target=Display(plan, cores, console).follow, args=(events, ended), daemon=True)
        os.environ[EVENTS] = events.name
        follower.start()
        try:
            yield
        finally:
            del os.environ[EVENTS]
            ended.set()
            follower.join()
