"""The genome build that a file states in its header or its name."""

import re
from collections.abc import Sequence
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.text import first_text

HEADER_BYTES = 1 << 18
BUILDS = {
    "NCBI36": ("hg18|ncbi36|b36", 247_249_719),
    "GRCh37": ("hg19|grch37|b37|hs37d5|g1k_v37|assembly19|lift37", 249_250_621),
    "GRCh38": ("hg38|grch38|b38|assembly38", 248_956_422),
    "T2T-CHM13": ("chm13|hs1", 248_387_328),
    "NCBIM37": ("mm9|ncbim37|mgscv37", 197_195_432),
    "GRCm38": ("mm10|grcm38", 195_471_971),
    "GRCm39": ("mm39|grcm39", 195_154_279),
}
"""Those that go by several names: the names, and the length of chromosome 1."""
LENGTH = re.compile(r"^##(?:contig=.*\blength=|sequence-region\s+\S+\s+1\s+)(\d{9})\b", re.MULTILINE)
STATEMENT = re.compile(r"^#[#!] ?(genome[- ]build|reference|assembly|description)[ \t=:]+(\S.*)", re.MULTILINE)


def _known_build(text: str) -> str | None:
    """Return the last that is named, as a lifted annotation names its origin first."""
    found = [
        (match.start(), build)
        for build, (names, _) in BUILDS.items()
        for match in re.finditer(rf"(?<![a-z\d])({names})(?!\d)", text, re.IGNORECASE)
    ]
    return max(found)[1] if found else None


def stated_build(path: Path) -> str | None:
    header = first_text(path, HEADER_BYTES)
    lengths = set(map(int, LENGTH.findall(header)))
    statements = STATEMENT.findall(header)
    signs = [
        *(build for build, (_, length) in BUILDS.items() if length in lengths),
        *(_known_build(text) for _, text in statements),
        *(text.split()[-1] for key, text in statements if key.startswith("genome")),
        _known_build(path.name),
    ]
    return next(filter(None, signs), None)


def _agree(first: str, second: str) -> bool:
    """
    >>> _agree("hg38", "GRCh38.p14"), _agree("TAIR10", "tair10.1"), _agree("TAIR9", "TAIR10")
    (True, True, False)
    """
    one, other = (re.sub(r"[\W_]", "", (_known_build(name) or name).casefold()) for name in (first, second))
    return one in other or other in one


def refuse_other_build(genes: Path, declared: str | None, predictors: Sequence[Path]) -> None:
    """The cohort's build is the `declared` one, or else that which its files state."""
    theirs = stated_build(genes)
    claims = {"cohort.genome_build": declared} if declared else {str(path): stated_build(path) for path in predictors}
    for source, ours in claims.items():
        if theirs and ours and not _agree(ours, theirs):
            raise CatsisError(
                f"{genes}: its genes are on {theirs}, but the cohort is on {ours}, by {source}. Give genes on {ours} "
                f"in cohort.genes or, if the cohort is on {theirs}, set cohort.genome_build: {theirs}."
            )
