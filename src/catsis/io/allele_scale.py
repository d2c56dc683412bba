"""How a cohort's scores count an allele."""

from typing import Any, NamedTuple

PLOIDIES = {1: "haploid", 2: "diploid", 3: "triploid", 4: "tetraploid", 6: "hexaploid", 8: "octoploid"}


class AlleleScale(NamedTuple):
    ploidy: int
    none: float
    """The score without a copy."""
    full: float
    """The score with all `ploidy` copies."""

    @classmethod
    def of_copies(cls, ploidy: int) -> "AlleleScale":
        return cls(ploidy, 0, ploidy)

    def shares(self, scores: Any) -> Any:
        """Return the allele's share of the copies. For a mean score, that is its frequency."""
        return (scores - self.none) / (self.full - self.none)

    def scores(self, shares: Any) -> Any:
        return self.none + shares * (self.full - self.none)

    def swapped(self, scores: Any) -> Any:
        """Return the other allele's scores."""
        return self.none + self.full - scores

    @property
    def per_copy(self) -> float:
        """What one copy adds to the score. A haploid call counts as two, as it does in PLINK's files."""
        return (self.full - self.none) / max(self.ploidy, 2)

    def __str__(self) -> str:
        return f"{PLOIDIES.get(self.ploidy, f'{self.ploidy}-ploid')}, from {self.none:g} to {self.full:g}"


DIPLOID = AlleleScale.of_copies(2)
