"""Whether a VCF leaves out the sites at which its samples have only the reference allele."""

import numpy as np

from catsis.arrays import evenly
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.io.store.store import Store
from catsis.prediction.coding import MOST_CELLS, SURVEYED
from catsis.prediction.scoring import Matched

EXPECTED = 10
"""If training's frequencies promise so many records without an ALT allele, their absence is no chance."""
FEW = 0.05
"""Of those promised. A caller may list some sites that it rejected."""
HARM = 0.005
"""The frequency that an absent site is wrongly given, on average. Large cohorts lack only the rarest alleles."""


def refuse_variants_only(matched: Matched, store: Store) -> None:
    """With the minor allele at the frequency q, n samples all lack it with the probability (1 - q)^(2n)."""
    absent = np.array([each.status == "absent" for each in matched.matches], bool)
    n = matched.cohort.n
    rows = evenly(store.predictors, min(SURVEYED, MOST_CELLS // n + 1))
    rows = rows[store.stating_reference.holds(rows)]
    if not absent.any() or not len(rows) or len(store.block_ends()):
        return
    shares = (matched.trained_scale or DIPLOID).shares(matched.means).clip(0, 1)
    minor = np.minimum(shares, 1 - shares)
    lacking = (1 - minor) ** (2 * n)
    expected = lacking.mean() * len(rows)
    scores = matched.cohort.scores(rows)
    listed = np.sum((scores == 0).any(axis=1) & ~(scores > 0).any(axis=1))
    if expected >= EXPECTED and listed <= FEW * expected and np.mean((lacking * minor)[absent]) >= HARM:
        names = some(matched.variables[i].name for i in np.flatnonzero(absent).tolist())
        raise CatsisError(
            f"{store.contents.files[0].path}: holds variants only, that is, sites where a sample has an ALT allele. "
            f"So {absent.sum():,} of the model's sites may be homozygous reference or not covered ({names}). "
            "Give a gVCF, or call the samples at all of the model's sites."
        )
