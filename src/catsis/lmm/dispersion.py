"""How much less a binary trait's scores vary than penalised quasi-likelihood takes them to.

That model adds a sample's own polygenic variance to its noise, yet a class can vary no more than its mean allows. For
predictors like the kinship's own, the polygenic term's size makes up for it. For a variable that is independent in each
sample nothing does, and its score's variance is r'r where the model says tr(P). A left-out chromosome lies between the
two, by how much of its x'Px the model puts down to noise.
"""

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Part

SIGNS = np.array([-1, 1], np.float32)
SUMMED = 128
PROBED_SAMPLES = 16_000
"""The probes of one kind have about this many between them, so a smaller cohort has more probes."""
LEAST_GAP = 0.01
"""Between the two ends' shares of noise. With less, there is next to no polygenic term, and nothing to correct."""
LEAST_DISPERSION = 0.5
"""Below this the classes are all but separated, and the tests stay cautious."""


def probes(cohort: Cohort, in_kinship: Ints, part: Part) -> Floats:
    """Return three equal groups of rows: random sums of the kept predictors, of the left-out ones, and random signs."""
    rng = np.random.default_rng(0)
    count = -(-PROBED_SAMPLES // cohort.n)
    groups = []
    for index in (np.setdiff1d(in_kinship, part.left_out, assume_unique=True), part.left_out):
        rows = cohort.standardised(index[evenly(len(index), SUMMED)], np.float32)
        groups.append(rng.choice(SIGNS, (count, len(rows))) @ rows)
    return np.vstack([*groups, rng.choice(SIGNS, (count, cohort.n))])


def dispersion(dual: Floats, weights: Floats, rows: Floats, solved: Floats) -> float:
    """Return the factor on a left-out predictor's x'Px. `rows` are the `probes`, and `solved` is P times them."""
    squares = np.vecdot(rows, solved).reshape(3, -1).mean(axis=1)
    if not (squares > 0).all():
        return 1.0
    kept, left_out, independent = (solved**2 @ (1 / weights)).reshape(3, -1).mean(axis=1) / squares
    way = np.clip((left_out - kept) / max(independent - kept, LEAST_GAP), 0, 1)
    return float(max(1 + way * (dual @ dual / squares[-1] - 1), LEAST_DISPERSION))
