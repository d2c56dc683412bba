"""Threads and progress.

Kernels and BLAS calls release the GIL and run on one thread each; this module alone runs them side by side.
So a job never exceeds its threads, and no sum depends on how many there are.
"""

import logging
import multiprocessing
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

logger = logging.getLogger(__name__)
Item = TypeVar("Item")
Result = TypeVar("Result")
PROGRESS_SECONDS = 10
TICK = logging.DEBUG - 1
"""The level of the frequent notes of progress, which only the live display takes."""
TICK_SECONDS = 0.5


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def duration(seconds: float) -> str:
    """Word a time span.

    >>> duration(42), duration(600), duration(9000), duration(300_000)
    ('42 s', '10 min', '2.5 h', '3.5 days')
    """
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:.1f} days"


class Progress:
    """Logs a line now and then, which reads as well in a cluster's log as in a terminal."""

    def __init__(self, label: str, total: int | None = None) -> None:
        self.label = label
        self.total = total
        self.done = 0
        self.started = time.monotonic()
        self.shown = self.started
        self.ticked = self.started

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        if not self.label:
            return
        now = time.monotonic()
        if now - self.ticked >= TICK_SECONDS:
            self.ticked = now
            self._tick()
        if now - self.shown >= PROGRESS_SECONDS:
            self.shown = now
            logger.info("%s: %s", self.label, self._state(now), extra={"plain_only": True})

    def _tick(self) -> None:
        if self.total:
            logger.log(TICK, "%s", self.label, extra={"share": self.done / self.total})
        else:
            logger.log(TICK, "%s: %s", self.label, f"{self.done:,}", extra={"share": 0})

    def _state(self, now: float) -> str:
        if not self.total:
            return f"{self.done:,} so far"
        left = (now - self.started) * (self.total - self.done) / self.done
        return f"{self.done / self.total:.0%}, about {duration(left)} left"


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and only an import can bring a new one."""
    return ThreadpoolController()


def blas_limit(threads: int) -> AbstractContextManager[object]:
    limits: AbstractContextManager[object] = _thread_pools(len(sys.modules)).limit(limits=threads)
    return limits


def thread_map(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int, label: str = ""
) -> Iterator[Result]:
    """Yield `work(item)` in order, holding only a few results at a time."""
    progress = Progress(label, len(items))
    with blas_limit(1):
        for result in side_by_side(work, items, threads):
            progress.advance()
            yield result


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """The same for an inner loop, whose caller has limited BLAS's threads."""
    return map(work, items) if threads == 1 or len(items) < 2 else _pooled(work, items, threads)


def _pooled(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def in_forks(work: Callable[[Item], None], items: Sequence[Item], count: int) -> None:
    """Share out work that holds the GIL among that many processes. Any that a fork fails at is done again here."""

    def do(part: Sequence[Item]) -> None:
        for item in part:
            work(item)

    def do_quietly(part: Sequence[Item]) -> None:
        try:
            do(part)
        except BaseException:
            os._exit(1)

    parts = [items[start::count] for start in range(count)]
    forks = [multiprocessing.get_context("fork").Process(target=do_quietly, args=(part,)) for part in parts[1:]]
    for fork in forks:
        fork.start()
    do(parts[0])
    for fork, part in zip(forks, parts[1:], strict=True):
        fork.join()
        if fork.exitcode:
            do(part)


def spans(total: int, size: int) -> list[slice]:
    """Cut `range(total)` into slices of `size`, or of 1 where that is less."""
    size = max(1, size)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def share(total: int, shard: int, shards: int) -> slice:
    """Return part `shard`, counted from 1, of `shards` near-equal parts of `range(total)`."""
    return slice(total * (shard - 1) // shards, total * shard // shards)
