"""Importing this loads what most jobs of a run need, once, in the process that they are forked from."""

import atexit
import gc
import os
import signal
from importlib import import_module

from catsis.caches import kernel
from catsis.io.store.contents import validator
from catsis.runner.engine import RARE_COLLECTIONS

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run itself answers Ctrl-C
gc.disable()  # imports leave no garbage to look for

MODULES = (
    "runner.worker runner.rehearsal runner.mixed_setup paper.stages paper.fast.round2_kernels "
    "paper.fast.elastic_net_kernels cohort.genotypes.kernels stats.saddlepoint_kernels lmm.nonadditive.fitting "
    "models.export evaluation.heldout prediction.applying report.page"
)
for name in MODULES.split():
    import_module(f"catsis.{name}")
for name in ("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "pyarrow.csv"):
    import_module(name)


@kernel()
def _nothing() -> None:
    """Numba sets itself up at the first call of any kernel."""


_nothing()
validator()
gc.freeze()  # or each job's collector would copy all these pages
gc.set_threshold(RARE_COLLECTIONS)
gc.enable()
atexit.register(os._exit, 0)  # unloading it all takes a second, and the run's output stays open until then
