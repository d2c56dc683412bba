"""Whether a new cohort has enough of a model's variants, and whether it lacks the others by chance."""

import logging
from collections import Counter

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model
from catsis.prediction.coding import TRUST
from catsis.prediction.scoring import Matched

logger = logging.getLogger(__name__)
DOUBTS = {
    "indel": "are ambiguous indels: a file does not say which allele is the reference, so an insertion may have been "
    "taken for the deletion with the same alleles",
    "reference": "are ambiguous: they lie in reference blocks, and the training files did not say which allele is the "
    "reference; it was inferred from the listed variants and the training means",
}
EXPECTED = 10
"""If training's allele frequencies promise this many records of some kind, their absence is no chance."""
FEW = 0.05
"""A VCF of variants only may list this share of the promised records without an ALT allele, as rejected sites."""
HARM = 0.005
"""The mean frequency that its absent sites would wrongly be given. Large cohorts lack only the rarest alleles."""


def predictor_weights(model: Model, kernels: KernelPart | None) -> Floats | None:
    """Return what each predictor counts for in the overlap, or None if all count alike.

    In a mixed model that is the variance which it adds, b^2 2p(1 - p). With kernels, the linear part and each of their
    feature sets count alike.
    """
    p = (model.allele_scale or DIPLOID).shares(np.array([each.mean for each in model.predictors]))
    variances = model.trait.by_variable(model.coefficients) ** 2 * 2 * p * (1 - p)
    has_variances = model.is_of_mixed_model and ((p > 0) & (p < 1)).all()
    if kernels is None:
        return variances if has_variances else None
    weights = variances / variances.sum() if has_variances and variances.any() else np.zeros(len(p))
    for view in kernels.views:
        weights[np.searchsorted(model.index, kernels.index[view.index])] += view.weights
    return weights


def require_conditioned(matched: Matched, model: Model) -> None:
    conditioned = model.conditioned
    names = [each.name for each, row in zip(matched.variables, matched.rows, strict=True) if row < 0]
    if absent := [name for name in names if name in conditioned]:
        raise CatsisError(
            f"{matched.source}: lacks {some(absent)}, on which the model was conditioned. Add it, with missing calls "
            "if it should take its training mean."
        )


def require_overlap(matched: Matched, what: str, least: float, by_weight: Floats | None = None) -> None:
    names = np.array([each.name for each in matched.variables], object)
    present = matched.rows >= 0
    weights = np.ones(len(present)) if by_weight is None else by_weight
    share = weights[present].sum() / weights.sum() if weights.any() else 1.0
    counts = Counter(each.status for each in matched.matches)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common()) or "it is empty"
    overlap = f"{share:.0%}: {tally}" if by_weight is None else f"{share:.1%} by weight: {tally}"
    found = f"{present.sum():,} of the model's {len(present):,} {what}"
    if share < least:
        absent = names[~present][np.argsort(-weights[~present], kind="stable")]
        raise CatsisError(
            f"{matched.source}: has only {found} ({overlap}), and an overlap of {least:.0%} is required. Not found: "
            f"{some(absent)}. Check the genome build and the names, or accept weaker predictions with --min-overlap."
        )
    logger.info("Found %s (%s).", found, tally if by_weight is None else overlap)
    for doubt, text in DOUBTS.items():
        doubtful = names[present & np.array([each.doubt == doubt for each in matched.matches], bool)]
        if len(doubtful):
            logger.warning("%s %s (--ambiguous drop leaves them out): %s.", f"{len(doubtful):,}", text, some(doubtful))


def _minor_frequencies(matched: Matched) -> Floats:
    frequencies = matched.scale.shares(matched.means).clip(0, 1)
    return np.minimum(frequencies, 1 - frequencies)


def refuse_another_build(matched: Matched, what: str) -> None:
    """A gVCF's reference blocks cover the positions of any build, so only a lack of records shows a wrong one."""
    found = matched.found
    in_blocks = sum(matched.matches[i].by == "block" for i in found.tolist())
    expected = _minor_frequencies(matched)[found].sum()
    if in_blocks and expected >= EXPECTED and len(found) - in_blocks < expected / 4:
        raise CatsisError(
            f"{matched.source}: {in_blocks:,} of {len(found):,} {what} lie in reference blocks, where even one sample "
            f"should carry about {expected:.0f} or more. Give a file on the training cohort's genome build. {TRUST}"
        )


def refuse_variants_only(matched: Matched) -> None:
    """Refuse a VCF that leaves out the sites at which its samples have only the reference allele.

    With the minor allele at the frequency q, n samples all lack it with the probability (1 - q)^(2n).
    """
    store = matched.store
    absent = np.flatnonzero([each.status == "absent" for each in matched.matches])
    rows = matched.surveyed(np.arange(store.predictors))
    rows = rows[store.stating_reference.holds(rows)]
    if not len(absent) or not len(rows) or len(store.block_ends()):
        return
    minor = _minor_frequencies(matched)
    lacking = (1 - minor) ** (2 * matched.cohort.n)
    expected = lacking.mean() * len(rows)
    scores = matched.cohort.scores(rows)
    listed = np.sum((scores == 0).any(axis=1) & ~(scores > 0).any(axis=1))
    if expected >= EXPECTED and listed <= FEW * expected and np.mean((lacking * minor)[absent]) >= HARM:
        names = some(matched.variables[i].name for i in absent.tolist())
        raise CatsisError(
            f"{matched.source}: holds variants only, that is, sites where a sample has an ALT allele. "
            f"So {len(absent):,} of the model's sites may be homozygous reference or not covered ({names}). "
            "Give a gVCF, or call the samples at all of the model's sites."
        )
