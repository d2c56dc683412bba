"""How far a run has come: the cost model's seconds for each job, corrected by the pace of those that have ended."""

from collections.abc import Callable
from dataclasses import dataclass

from catsis.runner.terminal.events import Event, JobName

TRUSTED_SECONDS = 5.0
"""The cost model weighs as much as this many seconds of finished work."""
NEARLY_DONE = 0.95


@dataclass
class Running:
    since: float
    threads: float
    step: str = ""
    share: float = 0.0


@dataclass(frozen=True)
class Outlook:
    share: float
    seconds_left: float


class Forecast:
    def __init__(self, cores: int) -> None:
        self.cores = cores
        self.waiting: set[JobName] = set()
        self.running: dict[JobName, Running] = {}
        self.taken: dict[JobName, float] = {}
        """The processor seconds of each job that has ended."""

    def note(self, event: Event, now: float) -> None:
        job = event.job
        if event.kind == "due":
            self.waiting.add(job)
        elif event.kind == "started":
            self.waiting.discard(job)
            self.running[job] = Running(now, event.number)
        elif event.kind == "progress" and job in self.running:
            self.running[job].step = event.text
            self.running[job].share = event.number
        elif event.kind == "ended" and job in self.running:
            ended = self.running.pop(job)
            self.taken[job] = (now - ended.since) * ended.threads

    def _pace(self, cost: Callable[[JobName], float], rule: str | None, prior: float) -> float:
        """Return the seconds taken for each one expected, by that rule's jobs or by all."""
        ended = [job for job in self.taken if rule in (None, job.rule)]
        taken = sum(self.taken[job] for job in ended)
        return (taken + prior * TRUSTED_SECONDS) / (sum(map(cost, ended)) + TRUSTED_SECONDS)

    def outlook(self, cost: Callable[[JobName], float], now: float) -> Outlook:
        """`cost` gives a job's processor seconds."""
        overall = self._pace(cost, None, 1.0)
        paces = {rule: self._pace(cost, rule, overall) for rule in {job.rule for job in (*self.waiting, *self.running)}}
        done = sum(self.taken.values())
        left = sum(paces[job.rule] * cost(job) for job in self.waiting)
        for job, running in self.running.items():
            spent = (now - running.since) * running.threads
            done += spent
            left += max(paces[job.rule] * cost(job), spent / NEARLY_DONE) - spent
        return Outlook(done / (done + left) if left else 1.0, left / self.cores)
