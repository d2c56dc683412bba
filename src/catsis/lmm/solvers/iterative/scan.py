"""x'Py and x'Px for the score test of many predictors. Py is solved for, and x'Px is approximate.

It is the preconditioner's, scaled to be right for random sums of the LOCO group's predictors, much as BOLT-LMM
calibrates its statistic (Loh et al. 2015). It is conditional on the group's own lead variants alone, as the others take
next to nothing from a predictor.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import BLOCK, Genotypes
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import NO_LEADS
from catsis.lmm.score_test import Associations, ScoreTest
from catsis.lmm.solvers.iterative.conjugate import calibrations
from catsis.lmm.solvers.iterative.fits import Estimate, IterativeFit, with_dispersions
from catsis.lmm.solvers.iterative.grm import ImplicitGrm, Spectrum
from catsis.lmm.solvers.iterative.lanczos import probe_counts
from catsis.lmm.solvers.iterative.systems import Design, System
from catsis.parallel import Progress, share, side_by_side, spans
from catsis.stats.linear import MIN_VARIANCE_LEFT, squared_lengths
from catsis.stats.splits import Stream, generator

CALIBRATED_ON = 256


def random_sums(grm: ImplicitGrm, group: Part) -> Floats:
    """Return a few sums of the group's predictors, with random signs. They are common ones, if it has any."""
    cohort = grm.cohort
    own = cohort.predictors[group.places] if len(group.places) else cohort.predictors
    common = np.intersect1d(own, grm.predictors, assume_unique=True)
    index = common if len(common) else own
    index = index[evenly(len(index), CALIBRATED_ON)]
    signs = generator(grm.seed, Stream.MIXED_PROBES).choice([-1, 1], (probe_counts(cohort.n)[1], len(index)))
    return Genotypes(cohort, index).combinations(signs)


def _scanner(fit: IterativeFit, calibration: float, spa_from: float) -> Callable[[Ints], Associations]:
    """Return a function that tests a block of places in the fit's group."""
    cohort = fit.cohort
    is_own = np.isin(fit.system.design.leads.index, cohort.predictors[fit.system.group.places])
    system = fit.system.with_leads(np.flatnonzero(is_own))
    calibration *= max(fit.degrees, 1) / max(system.weighted.degrees, 1)
    unit = float(np.abs(fit.py).max()) or 1.0
    columns = system.design.columns(np.arange(cohort.n)) * fit.weights.astype(np.float32)
    probes = np.vstack([fit.py / unit, columns], dtype=np.float32)
    score_test = ScoreTest(fit, conditioned=system.weighted.conditioned if is_own.any() else None)

    def scan(places: Ints) -> Associations:
        x = Genotypes(cohort, cohort.predictors[places])
        products = x.products(probes).T.astype(np.float64)
        xwx = x.squares(fit.weights)
        along = system.weighted.split(products[:, 1:])
        xpx = calibration * system.approximate_xpx(xwx, along)
        is_usable = (xwx - squared_lengths(along.fixed) > MIN_VARIANCE_LEFT * xwx) & (xpx > 0)
        return score_test(x.index, unit * products[:, 0], np.where(is_usable, xpx, np.nan), False, spa_from)

    return scan


def blocks_of(places: Ints) -> list[Ints]:
    """A result depends on its block in the last digit, so shards take whole ones."""
    return [places[span] for span in spans(len(places), BLOCK)]


@dataclass(frozen=True)
class LocoFits:
    """The fits under the whole GRM and under each LOCO group's have the same lead variants."""

    whole: IterativeFit
    of_groups: list[IterativeFit]
    calibrations: Floats

    @classmethod
    def calibrated(cls, fits: list[IterativeFit]) -> "LocoFits":
        systems = [fit.system for fit in fits[1:]]
        sums = [random_sums(each.design.grm, each.group) for each in systems]
        return cls(fits[0], with_dispersions(fits[1:]), calibrations(systems, sums))

    @property
    def every(self) -> list[IterativeFit]:
        return [self.whole, *self.of_groups]

    def arrays(self) -> dict[str, Floats]:
        """Return what another job needs of fits without lead variants."""
        names = ["estimate", "ratio", "weights", "y", "py", "dispersion", *(["mode"] if self.whole.weighting else [])]
        arrays = {name: np.array([getattr(fit, name) for fit in self.every]) for name in names}
        return arrays | self.whole.system.design.grm.spectrum._asdict() | {"calibrations": self.calibrations}

    @classmethod
    def of_arrays(
        cls, cohort: Cohort, grm: ImplicitGrm, groups: Sequence[Part], saved: dict[str, Floats]
    ) -> "LocoFits":
        grm.spectrum = Spectrum(saved["directions"], saved["loadings"])
        first = Design.of(cohort, grm, NO_LEADS).weighted(saved["weights"][0])
        fits = []
        for row, (group, weights) in enumerate(zip([WHOLE, *groups], saved["weights"], strict=True)):
            weighted = first if np.array_equal(weights, first.weights) else first.design.weighted(weights)
            system = System(weighted, group, float(saved["ratio"][row]))
            mode = saved["mode"][row] if "mode" in saved else None
            fit = IterativeFit.of(
                system, Estimate(*saved["estimate"][row].tolist()), saved["y"][row], saved["py"][row], mode
            )
            fits.append(replace(fit, dispersion=float(saved["dispersion"][row])))
        return cls(fits[0], fits[1:], saved["calibrations"])

    def scan(self, blocks: list[tuple[int, Ints]], spa_from: float, label: str) -> Iterator[tuple[Ints, Associations]]:
        """Test blocks of places, each of which comes with the number of its group."""
        progress = Progress(label, len(blocks))
        for number in dict(blocks):
            own = [places for each, places in blocks if each == number]
            scanner = _scanner(self.of_groups[number], self.calibrations[number], spa_from)
            for found in zip(own, side_by_side(scanner, own, self.whole.system.design.grm.threads), strict=True):
                progress.advance()
                yield found

    def first_scan(self, shard: int = 1, shards: int = 1) -> tuple[Ints, Associations]:
        """Return that shard's places among the predictors, and the tests of all, of which only those are filled."""
        groups = [fit.system.group for fit in self.of_groups]
        blocks = [(number, block) for number, group in enumerate(groups) for block in blocks_of(group.places)]
        blocks = blocks[share(len(blocks), shard, shards)]
        tests = Associations.untested(len(self.whole.cohort.predictors))
        for places, found in self.scan(blocks, 0, "Mixed model, scan"):
            tests.put(places, found)
        return np.concatenate([NO_LEADS, *(places for _, places in blocks)]), tests
