"""Whether enough of a model was found, and what had to be assumed."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model, Variable
from catsis.prediction.coding import TRUST
from catsis.prediction.counting import Match

logger = logging.getLogger(__name__)
DOUBTS = {
    "indel": "are ambiguous indels: a file does not say which allele is the reference, so an insertion may have been "
    "taken for the deletion with the same alleles",
    "reference": "are ambiguous: they lie in reference blocks, and the training files did not say which allele is the "
    "reference; it was inferred from the listed variants and the training means",
}
LEAST_EXPECTED_RECORDS = 10


def _added_variances(model: Model) -> Floats | None:
    """Return the variance that each term of a mixed model adds, given allele frequencies; None to count them alike."""
    shares = (model.allele_scale or DIPLOID).shares(np.array([each.mean for each in model.predictors]))
    if not model.is_of_mixed_model or not ((shares > 0) & (shares < 1)).all():
        return None
    coefficients = np.array([each.coefficient for each in model.predictors])
    return coefficients**2 * 2 * shares * (1 - shares)


def predictor_weights(model: Model, kernels: KernelPart | None = None) -> Floats | None:
    """The linear part and each view of the kernels count alike."""
    variances = _added_variances(model)
    if kernels is None:
        return variances
    weights = np.zeros(len(model.predictors))
    if variances is not None and variances.any():
        weights += variances / variances.sum()
    for view in kernels.views:
        weights[np.searchsorted(model.index, kernels.index[view.index])] += view.weights
    return weights


@dataclass(frozen=True)
class Overlap:
    variables: Sequence[Variable]
    matches: Sequence[Match]
    weights: Floats | None
    """What each variable counts for in the share that was found, if they differ."""
    what: str

    def require(self, least: float, source: str) -> None:
        present = np.array([each.row is not None for each in self.matches], bool)
        counts = Counter(each.status for each in self.matches)
        tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common()) or "it is empty"
        found = f"{present.sum():,} of the model's {len(present):,} {self.what}"
        weights = np.ones(len(present)) if self.weights is None else self.weights
        share = weights[present].sum() / weights.sum() if weights.any() else 1.0
        overlap = f"{share:.0%}" if self.weights is None else f"{share:.1%} by weight"
        if weights[present].sum() < least * weights.sum():
            heaviest_first = np.argsort(-weights, kind="stable")
            absent = (self.variables[i].name for i in heaviest_first[~present[heaviest_first]].tolist())
            raise CatsisError(
                f"{source}: has only {found} ({overlap}: {tally}), and an overlap of {least:.0%} is required. "
                f"Not found: {some(absent)}. Check the genome build and the names, "
                "or accept weaker predictions with --min-overlap."
            )
        logger.info("Found %s (%s).", found, tally if self.weights is None else f"{overlap}: {tally}")
        self._warn_of_doubts()

    def _warn_of_doubts(self) -> None:
        pairs = zip(self.variables, self.matches, strict=True)
        doubtful = [(match.doubt, variable.name) for variable, match in pairs if match.doubt and match.row]
        for doubt, text in DOUBTS.items():
            names = [name for kind, name in doubtful if kind == doubt]
            if names:
                logger.warning("%s %s (--ambiguous drop leaves them out): %s.", f"{len(names):,}", text, some(names))

    def refuse_another_build(self, source: str) -> None:
        """Reference blocks cover the positions of any build, so only a lack of records shows a wrong one."""
        found = [(each, match) for each, match in zip(self.variables, self.matches, strict=True) if match.row]
        in_blocks = sum(match.by == "block" for _, match in found)
        if not in_blocks:
            return
        expected = sum(min(each.mean, 2 - each.mean) / 2 for each, _ in found)
        if expected >= LEAST_EXPECTED_RECORDS and len(found) - in_blocks < expected / 4:
            raise CatsisError(
                f"{source}: {in_blocks:,} of {len(found):,} {self.what} lie in reference blocks, where even one sample "
                f"should carry about {expected:.0f} or more. Give a file on the training cohort's genome build. {TRUST}"
            )
