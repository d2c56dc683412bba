import logging

import pytest


@pytest.fixture(autouse=True)
def only_warnings(caplog):
    """A command that an earlier test ran in this process leaves catsis logging at INFO."""
    caplog.set_level(logging.NOTSET, "catsis")
