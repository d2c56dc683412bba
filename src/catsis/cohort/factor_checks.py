"""Where a factor's labels and the genotypes together show that its covariate would not be enough."""

from collections.abc import Callable

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.common import spaced
from catsis.cohort.factors import Labels
from catsis.errors import CatsisError
from catsis.stats.linear import standardise_rows

SURVEYED = 200
SURVEYED_SAMPLES = 5000
HARMLESS_Z = 1.0


def refuse_unknown_sexes(cohort: Cohort, labels: Labels) -> None:
    """Samples of unknown sex, a share u of n, give a predictor on X a z of about u r(X, sex) r(y, sex) sqrt(n).

    Where only one sex is written, the others may all be of the second.
    """
    linkage = cohort.matrix.sex_linkage
    is_known = np.array([label is not None for label in labels])
    if linkage is None or is_known.all() or not is_known.any():
        return
    is_first = np.array(labels) == next(filter(None, labels))
    compared = is_known if (is_known & ~is_first).any() else np.ones(cohort.n, bool)
    some = cohort.subset(compared)
    sex, y = standardise_rows(np.array([is_first[compared], some.y]))
    on_x = spaced(cohort.predictors[linkage.x.holds(cohort.predictors)], SURVEYED)
    with_x = np.abs(some.standardised(on_x, np.float32) @ sex).max(initial=0) - 3 / np.sqrt(
        some.n
    )  # less what chance gives
    if (1 - is_known.mean()) * with_x * abs(y @ sex) * np.sqrt(cohort.n) > HARMLESS_Z:
        raise CatsisError(
            f"{(~is_known).sum():,} of {cohort.n:,} samples have no sex. The sexes differ both in the trait and on X, "
            "so they would make false loci. Fill it in or, to drop them, name its column in cohort.covariates."
        )


def refuse_unscaled_copies(cohort: Cohort, labels: Labels) -> None:
    """Beside tetraploids, a diploid's shares are 0, 2 and 4. Its own copies would halve its effects."""
    scale = cohort.matrix.allele_scale
    if scale is None or scale.none:
        return
    for ploidy in range(2, scale.ploidy):
        members = cohort.subset(np.array(labels) == str(ploidy))
        if not members.n:
            continue
        scores = members.surveyed(SURVEYED_SAMPLES).scores(spaced(cohort.predictors, SURVEYED))
        if (scores == 1).any() and not (scores > ploidy).any():
            raise CatsisError(
                f"The samples of ploidy {ploidy} count their own copies, beside others that run to {scale.full:g}. "
                f"Multiply their calls by {scale.full / ploidy:g}, to make them shares; or give a VCF."
            )


CHECKS: dict[str, Callable[[Cohort, Labels], None]] = {"sex": refuse_unknown_sexes, "ploidy": refuse_unscaled_copies}
