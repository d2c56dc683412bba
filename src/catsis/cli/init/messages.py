"""`catsis init` reads the same files many times, and must not say the same things as often."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

package_logger = logging.getLogger("catsis")


class _FirstTime(logging.Filter):
    def __init__(self) -> None:
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return is_new


@contextmanager
def each_said_once() -> Iterator[None]:
    with ExitStack() as stack:
        for handler in package_logger.handlers:
            first_time = _FirstTime()
            handler.addFilter(first_time)
            stack.callback(handler.removeFilter, first_time)
        yield


@contextmanager
def only_warnings() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(package_logger.setLevel, package_logger.level)
        package_logger.setLevel(logging.WARNING)
        yield
