"""The mixed model's set-up, as one job makes it and the next takes it over."""

from pathlib import Path
from typing import Any

from catsis.lmm.classes import setup_class
from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm, grm_arrays, load_grm
from catsis.lmm.stage import Setup
from catsis.runner.artifacts import load_cohort, save
from catsis.runner.job import Job
from catsis.settings.fields import given


def setup_of(job: Job, saved: dict[str, Any] | None = None) -> Setup:
    """Compute the GRM and the axes of ancestry, unless an earlier job has `saved` them."""
    config = job.config
    cohort = load_cohort(job.input("cohort"), job.store)
    genome = Genome.of_store(job.store)
    loco = given(config.mixed.loco)
    if saved:
        return setup_class(cohort).of(
            load_grm(cohort, saved, config.seed, job.threads), genome, loco, False, saved["axes"]
        )
    grm = compute_grm(cohort, given(config.mixed.solver), config.seed, job.threads, job.notes("about")["enrolled"])
    return setup_class(cohort).of(grm, genome, loco, "ancestry" in config.cohort.adjustments)


def save_setup(path: Path, setup: Setup, **more: Any) -> None:
    save(path, **grm_arrays(setup.grm), axes=setup.axes, **more)
