"""How much less a binary trait's scores vary than PQL takes them to. The correction is catsis's own.

    dispersion = 1 + independence (r'r / tr(P) - 1),    r = Py

PQL adds a sample's own polygenic variance to its noise, yet a class can vary no more than its mean allows. For
predictors like the GRM's own, the polygenic term's size makes up for it. For a variable that is independent in each
sample nothing does, and its score's variance is r'r where the model says tr(P). A left-out chromosome's
`independence` lies between the first's 0 and the second's 1, by how much of its x'Px the model puts down to noise.
"""

import numpy as np

from catsis.arrays import Floats, evenly
from catsis.lmm.genome import Part
from catsis.lmm.grm import Grm
from catsis.lmm.model import Fit

SIGNS = np.array([-1, 1], np.float32)
SUMMED = 128
PROBED_SAMPLES = 16_000
"""The probes of one kind have about this many between them, so a smaller cohort has more probes."""
LEAST_GAP = 0.01
"""Between the two ends' shares of noise. With less, there is next to no polygenic term, and nothing to correct."""
LEAST_DISPERSION = 0.5
"""Below this the classes are all but separated, and the tests stay cautious."""


def dispersion_probes(grm: Grm, group: Part) -> Floats:
    """Return three equal sets of rows: random sums of the kept predictors, of the left-out ones, and random signs."""
    cohort = grm.cohort
    rng = np.random.default_rng(0)
    count = -(-PROBED_SAMPLES // cohort.n)
    thirds = []
    for index in (np.setdiff1d(grm.predictors, group.left_out, assume_unique=True), group.left_out):
        rows = cohort.standardised(index[evenly(len(index), SUMMED)], np.float32)
        thirds.append(rng.choice(SIGNS, (count, len(rows))) @ rows)
    return np.vstack([*thirds, rng.choice(SIGNS, (count, cohort.n))])


def dispersion(fit: Fit, rows: Floats, solved: Floats) -> float:
    """Return the factor on a left-out predictor's x'Px. `rows` are the probes, and `solved` is P times them."""
    squares = np.vecdot(rows, solved).reshape(3, -1).mean(axis=1)
    if not (squares > 0).all():
        return 1.0
    kept, left_out, independent = (solved**2 @ (1 / fit.weights)).reshape(3, -1).mean(axis=1) / squares
    trace_p = squares[-1]
    independence = np.clip((left_out - kept) / max(independent - kept, LEAST_GAP), 0, 1)
    return float(max(1 + independence * (fit.py @ fit.py / trace_p - 1), LEAST_DISPERSION))
