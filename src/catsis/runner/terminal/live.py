"""The one display of a run in a terminal: what is running, a bar, and the time left."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from catsis.parallel import duration
from catsis.runner.costs.forecast import Forecast, Running
from catsis.runner.costs.sizing import Sizing
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STEPS
from catsis.runner.terminal.events import EVENTS, Event, JobName

REFRESH_SECONDS = 0.25
MOST_ROWS = 6
BAR_WIDTH = 30


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"


class Display:
    def __init__(self, plan: Plan, cores: int, console: Console) -> None:
        self.folds = len(plan.folds)
        self.sizing = Sizing(plan)
        self.forecast = Forecast(cores)
        self.live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        self.started = time.monotonic()
        self.share = 0.0

    def _row(self, job: JobName, running: Running) -> tuple[Text, Text, str]:
        stage = (job.rule in STEPS and STEPS[job.rule].stage) or job.rule
        samples = f"fold {job.fold} of {self.folds}" if job.fold else "all samples"
        if job.trait:
            samples = f"{job.trait}, {samples}"
        doing = "" if job.rule == stage else job.rule
        if running.step:
            doing = f"{running.step}: {running.share:.0%}" if running.share else running.step
        return Text(stage, "bold"), Text(samples), doing

    def _render(self, now: float) -> RenderableType:
        jobs = Table.grid(padding=(0, 2))
        for job, running in list(self.forecast.running.items())[:MOST_ROWS]:
            jobs.add_row(*self._row(job, running))
        if len(self.forecast.running) > MOST_ROWS:
            jobs.add_row(f"and {len(self.forecast.running) - MOST_ROWS} more")

        workload = self.sizing.workload()
        seconds = cache(workload.job_seconds)
        outlook = self.forecast.outlook(lambda job: seconds(job.rule, job.fold, job.shard), now)
        self.share = max(self.share, outlook.share)
        left = duration(max(1, outlook.seconds_left)).replace(".0 s", " s")
        whole = Table.grid(padding=(0, 2))
        whole.add_row(
            ProgressBar(total=1, completed=self.share, width=BAR_WIDTH),
            f"{self.share:.0%}",
            f"{_clock(now - self.started)} so far, about {left} left",
        )
        return Group(Text(), jobs, whole)

    def _take(self, lines: list[bytes]) -> None:
        now = time.monotonic()
        for event in map(Event.parse, lines):
            self.forecast.note(event, now)
            if event.kind in ("said", "warned"):
                style = "yellow" if event.kind == "warned" else ""
                self.live.console.print(Text(event.text, style), soft_wrap=True)
        if self.forecast.waiting or self.forecast.running:
            self.live.start()  # not sooner, as a run may first pause to ask something
            self.live.update(self._render(now), refresh=True)

    def follow(self, events: IO[bytes], ended: threading.Event) -> None:
        unfinished = b""
        last = False
        try:
            while not last:
                last = ended.wait(REFRESH_SECONDS)
                *lines, unfinished = (unfinished + events.read()).split(b"\n")
                self._take(lines)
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
