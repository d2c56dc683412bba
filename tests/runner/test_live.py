"""The live display, and the plain lines that stand in for it."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from helpers import configure, genotypes, run, write_bed

pytestmark = pytest.mark.workflow


def in_terminal(folder):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "LINES": "40"}
    words = [sys.executable, "-m", "catsis", "run", "study.yaml"]
    process = subprocess.Popen(words, cwd=folder, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how Linux says that the other end has closed
        while chunk := os.read(ours, 1 << 16):
            shown += chunk
    os.close(ours)
    return process.wait(), shown.decode()


def test_a_terminal_gets_one_display_and_then_the_tables(tmp_path):
    bed = write_bed(tmp_path / "c", *genotypes(1))
    configure(tmp_path, cohort={"predictors": bed}, evaluate={"folds": 2})
    status, shown = in_terminal(tmp_path)
    text = re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", shown)
    assert status == 0, text
    assert re.search(r"[a-z]+ +fold [12] of 2", text)
    shares = [int(share) for share in re.findall(r"(\d+)% +\d+:\d\d so far, about .* left", text)]
    assert shares == sorted(shares)
    assert shares[0] < 20 < 80 < shares[-1]
    assert text.count("Read 120 samples") == 1
    assert "Done" not in text
    assert text.rindex("so far") < text.index("adaptive_lasso") < text.index("report.html")
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # the cursor is back


def test_a_failure_shows_in_a_terminal_and_a_pipe_gets_plain_lines(tmp_path):
    bed = write_bed(tmp_path / "c", *genotypes(1))
    plain = run(tmp_path, ok=False, cohort={"predictors": bed, "response": "height"})
    assert "\x1b" not in plain
    assert "[convert] Done" in plain
    (cause,) = [line for line in plain.splitlines() if "Error" in line]
    status, shown = in_terminal(tmp_path)
    assert status == 1
    assert cause in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
