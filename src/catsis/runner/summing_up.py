"""All that a study writes of its traits at once."""

from collections.abc import Mapping
from pathlib import Path

from catsis.report.study import write_study
from catsis.results.study import Study, write_traits
from catsis.runner.together import write_together


def sum_up(folder: Path, folders: Mapping[str, str], reasons: Mapping[str, str], has_mixed: bool) -> None:
    """`reasons` say why some traits could not be analysed."""
    write_traits(folder, folders, reasons)
    study = Study(folder)
    if has_mixed:
        write_together(study)
    write_study(study, folders)
