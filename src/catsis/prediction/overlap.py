"""Whether enough of a model was found, and what had to be assumed."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.models.model import Variable
from catsis.prediction.counting import Match

logger = logging.getLogger(__name__)
DOUBTS = {
    "strand": "are A/T or C/G, whose strand is ambiguous; taken as unflipped",
    "indel": "are ambiguous indels: a file does not say which allele is the reference, so an insertion may have been "
    "taken for the deletion with the same alleles",
    "reference": "are ambiguous: they lie in reference blocks, and the training files did not say which allele is the "
    "reference; taken to be the one that the model does not count",
}
LEAST_EXPECTED_RECORDS = 10


@dataclass(frozen=True)
class Overlap:
    variables: Sequence[Variable]
    matches: Sequence[Match]
    importance: Floats
    """What each variable counts for in the share that was found."""
    what: str

    def require(self, least: float, source: str) -> None:
        present = np.array([each.row is not None for each in self.matches], bool)
        counts = Counter(each.status for each in self.matches)
        tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common()) or "it is empty"
        found = f"{present.sum():,} of the model's {len(present):,} {self.what}"
        if self.importance[present].sum() < least * self.importance.sum():
            share = self.importance[present].sum() / self.importance.sum()
            absent = (self.variables[i].name for i in np.flatnonzero(~present).tolist())
            raise CatsisError(
                f"{source}: has only {found} ({share:.0%}: {tally}), and an overlap of {least:.0%} is required. "
                f"Not found: {some(absent)}. Check the genome build and the names, "
                "or accept weaker predictions with --min-overlap."
            )
        logger.info("Found %s (%s).", found, tally)
        self._warn_of_doubts(any_flipped=any("flipped" in status for status in counts))
        self._warn_of_another_build()
        if counts["unchecked"]:
            logger.warning(
                "%s have no alleles on one side, and are taken to count the same allele.", counts["unchecked"]
            )

    def _warn_of_doubts(self, any_flipped: bool) -> None:
        pairs = zip(self.variables, self.matches, strict=True)
        doubtful = [(match.doubt, variable.name) for variable, match in pairs if match.doubt and match.row]
        for doubt, text in DOUBTS.items():
            names = [name for kind, name in doubtful if kind == doubt]
            if not names:
                continue
            message = f"{len(names):,} {text} (--ambiguous drop leaves them out): {some(names)}."
            if doubt == "strand" and any_flipped:
                message += " Other variants are flipped, so some of these may be too."
            logger.warning("%s", message)

    def _warn_of_another_build(self) -> None:
        """Reference blocks cover the positions of any build, so only a lack of records shows a wrong one."""
        found = [(each, match) for each, match in zip(self.variables, self.matches, strict=True) if match.row]
        in_blocks = sum(match.by == "block" for _, match in found)
        if not in_blocks:
            return
        expected = sum(min(each.mean, 2 - each.mean) / 2 for each, _ in found)
        if expected >= LEAST_EXPECTED_RECORDS and len(found) - in_blocks < expected / 4:
            logger.warning(
                "%s of %s lie in reference blocks, where even one sample should carry about %.0f or more. "
                "Check that the file is on the training cohort's genome build.",
                f"{in_blocks:,}",
                f"{len(found):,}",
                expected,
            )
