"""The model without loci, for each part, and the scan under it. Jobs can share that scan by way of plain arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.lmm.associations import Associations
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import NO_PICKS
from catsis.lmm.solvers.iterative.fits import Estimate, IterativeFit
from catsis.lmm.solvers.iterative.kinship import ImplicitKinship
from catsis.lmm.solvers.iterative.scan import Scanner, blocks_of
from catsis.lmm.solvers.iterative.systems import Design, Frame, System
from catsis.parallel import Progress, share, side_by_side
from catsis.stats.saddlepoint import CHECKED_FROM


@dataclass(frozen=True)
class Fits:
    """With the same picks."""

    whole: IterativeFit
    of_parts: list[IterativeFit]
    corrections: Floats
    """Of the parts' rough denominators."""

    @property
    def every(self) -> list[IterativeFit]:
        return [self.whole, *self.of_parts]

    def arrays(self) -> dict[str, Floats | None]:
        every = self.every
        return {
            "estimates": np.array([astuple(fit.estimate) for fit in every]),
            "ratios": np.array([fit.system.ratio for fit in every]),
            "weights": np.array([fit.weights for fit in every]),
            "responses": np.array([fit.y for fit in every]),
            "duals": np.array([fit.dual for fit in every]),
            "modes": None if self.whole.mode is None else np.array([fit.mode for fit in every]),
            "dispersions": np.array([fit.dispersion for fit in every]),
            "corrections": self.corrections,
        }

    @classmethod
    def without_picks(cls, kinship: ImplicitKinship, parts: Sequence[Part], saved: dict[str, Floats]) -> "Fits":
        design = Design.of(kinship, NO_PICKS)
        first = Frame.of(design, saved["weights"][0])
        fits = []
        for place, part in enumerate([WHOLE, *parts]):
            weights = saved["weights"][place]
            frame = first if np.array_equal(weights, first.weights) else Frame.of(design, weights)
            system = System(frame, part, float(saved["ratios"][place]))
            estimate = Estimate(*saved["estimates"][place].tolist())
            mode = saved["modes"][place] if "modes" in saved else None
            response = saved["responses"][place]
            dispersion = float(saved["dispersions"][place])
            fits.append(IterativeFit(system, estimate, response, saved["duals"][place], mode, dispersion))
        return cls(fits[0], fits[1:], saved["corrections"])

    def scanner(self, number: int) -> Scanner:
        return Scanner(self.of_parts[number], self.corrections[number])

    def scan(self, blocks: Sequence[tuple[int, Ints]], checked_from: float, label: str) -> Iterator[Associations]:
        """Test blocks of places, each of which comes with the number of its part."""
        threads = self.whole.system.frame.design.kinship.threads
        progress = Progress(label, len(blocks))
        for number, own in groupby(blocks, itemgetter(0)):
            work = partial(self.scanner(number).scan, checked_from=checked_from)
            for found in side_by_side(work, [places for _, places in own], threads):
                progress.advance()
                yield found

    def first_scan(self, shard: int = 1, shards: int = 1) -> tuple[Ints, Associations]:
        """Return that shard's places in the cohort's predictors, and their tests."""
        parts = [fit.system.part for fit in self.of_parts]
        blocks = [(number, block) for number, part in enumerate(parts) for block in blocks_of(part.places)]
        blocks = blocks[share(len(blocks), shard, shards)]
        found = list(self.scan(blocks, CHECKED_FROM, "Mixed model, scan"))
        return np.concatenate([NO_PICKS, *(places for _, places in blocks)]), Associations.joined(found)
