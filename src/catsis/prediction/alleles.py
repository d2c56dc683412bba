"""The many spellings of one pair of alleles."""

import re
from typing import NamedTuple

COMPLEMENT = str.maketrans("ACGT", "TGCA")
BASES = frozenset("ACGT")
DNA = re.compile("[ACGTN]+", re.IGNORECASE)


class Pair(NamedTuple):
    """Two alleles that start at `pos`, which is 0 if unknown. An allele is None if unknown, as in a .raw."""

    pos: int
    counted: str | None
    other: str | None

    @classmethod
    def of(cls, pos: int, counted: str | None, other: str | None) -> "Pair":
        """Case is ignored in DNA, unless it is all that tells the two apart (A and a)."""
        if (counted in BASES and other in BASES) or {counted, other} == {"A", "a"}:
            return cls(pos, counted, other)
        return cls(pos, _upper(counted), _upper(other))

    @property
    def is_dna(self) -> bool:
        return is_dna(self.counted) and is_dna(self.other)

    @property
    def is_snv(self) -> bool:
        return self.counted in BASES and self.other in BASES

    @property
    def is_indel(self) -> bool:
        return len(self.counted or "") != len(self.other or "") and self.is_dna

    @property
    def is_palindrome(self) -> bool:
        return self.flipped() == self.swapped()

    def swapped(self) -> "Pair":
        return Pair(self.pos, self.other, self.counted)

    def flipped(self) -> "Pair | None":
        """Return a single base's change as the other strand has it. Longer alleles would start elsewhere."""
        if self.counted in BASES and self.other in BASES:
            return Pair(self.pos, self.counted.translate(COMPLEMENT), self.other.translate(COMPLEMENT))
        return None

    def _shared_ends(self) -> tuple[int, int, int]:
        """Return how many bases the alleles share on the left and on the right, and how many the shorter has."""
        counted = str(self.counted)
        other = str(self.other)
        return _shared(counted, other), _shared(counted[::-1], other[::-1]), min(len(counted), len(other))

    def _stripped(self, left: int, right: int) -> "Pair":
        inner = slice(left, -right or None)
        return Pair(self.pos + left, str(self.counted)[inner], str(self.other)[inner])

    def trimmed(self) -> "Pair":
        """Strip the shared bases, as `bcftools norm` does, leaving each allele at least one."""
        if self.is_snv or not self.is_dna:
            return self
        left, right, shorter = self._shared_ends()
        right = min(right, shorter - 1)
        return self._stripped(min(left, shorter - 1 - right), right)

    def changes(self) -> list["Pair"]:
        """Return the change without any shared base. In a repeat, an indel can be put in several places.

        Two spellings are one variant if they have a change in common.

        >>> [tuple(each) for each in Pair(10, "CAAG", "CAG").changes()]
        [(11, 'A', ''), (12, 'A', '')]
        """
        if self.is_snv or not self.is_dna:
            return [self]
        left, right, shorter = self._shared_ends()
        indels = [self._stripped(at, shorter - at) for at in range(shorter - right, left + 1)]
        return indels or [self._stripped(left, right)]

    def bases_at(self, pos: int) -> "Pair | None":
        """Return what two alleles of one length have at a position, if they reach it."""
        at = pos - self.pos
        if not self.is_dna or self.is_indel or not 0 <= at < len(str(self.other)):
            return None
        return Pair(pos, str(self.counted)[at], str(self.other)[at])


def is_dna(allele: str | None) -> bool:
    return allele is not None and DNA.fullmatch(allele) is not None


def _upper(allele: str | None) -> str | None:
    return allele.upper() if allele and is_dna(allele) else allele


def _shared(first: str, second: str) -> int:
    """Return the length of the common prefix."""
    differing = (at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))
