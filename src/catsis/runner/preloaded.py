"""Importing this loads what most jobs of a run need, once, in the process that they are forked from."""

import gc
from importlib import import_module

from catsis.caches import kernel

for name in ("runner.worker", "runner.rehearsal", "paper.stages", "lmm.stage", "models.export", "evaluation.heldout"):
    import_module(f"catsis.{name}")
for name in ("pandas", "scipy.stats", "glmnet"):
    import_module(name)


@kernel()
def _nothing() -> None:
    """Numba sets itself up at the first call of any kernel."""


_nothing()
gc.freeze()  # or each job's collector would copy all these pages
