"""Finding a model's predictors in another cohort: by position and alleles, else by name."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from catsis.files.cells import fold
from catsis.files.source import NA, Label

COMPLEMENT = str.maketrans("ACGT", "TGCA")
NUMBERED_CHROMOSOMES = {"X": "23", "Y": "24", "XY": "25", "M": "26", "MT": "26"}
Alleles = tuple[str | None, str | None]


@dataclass(frozen=True)
class Match:
    row: int | None = None
    status: str = "absent"
    """absent, alleles differ, matched, swapped, flipped, flipped and swapped, or unchecked (alleles unknown)."""
    by: str | None = None
    ambiguous: bool = False
    """An A/T or C/G variant, taken to be on the same strand."""

    @property
    def swapped(self) -> bool:
        return self.status.endswith("swapped")


def _site(chrom: str | None, pos: object) -> tuple[str, str] | None:
    name = (chrom or NA).upper().removeprefix("CHR").lstrip("0")
    known = name not in ("", NA) and pos not in (None, NA, 0, "0")
    return (NUMBERED_CHROMOSOMES.get(name, name), str(pos)) if known else None


def _alleles(effect: str | None, other: str | None) -> Alleles:
    """Case is ignored, unless it is all that tells the two apart (D and d)."""
    pair = [None if each == NA else each for each in (effect, other)]
    if not all(each is None or set(each.upper()) <= set("ACGTN") for each in pair) or set(pair) == {"A", "a"}:
        return pair[0], pair[1]
    return pair[0] and pair[0].upper(), pair[1] and pair[1].upper()


def _flipped(pair: Alleles) -> Alleles | None:
    if all(each in ("A", "C", "G", "T", None) for each in pair):
        return pair[0] and pair[0].translate(COMPLEMENT), pair[1] and pair[1].translate(COMPLEMENT)
    return None


def _orientations(ours: Alleles) -> list[tuple[str, Alleles]]:
    options = [("matched", ours), ("swapped", ours[::-1])]
    if flipped := _flipped(ours):
        options += [("flipped", flipped), ("flipped and swapped", flipped[::-1])]
    return options


def _agree(ours: Alleles, theirs: Alleles) -> int:
    """Return how many alleles agree, or 0 on a conflict. One is unknown in a .raw, or where a variant is constant."""
    known = [(a, b) for a, b in zip(ours, theirs, strict=True) if a and b]
    return len(known) if all(a == b for a, b in known) else 0


def _best(wanted: Mapping[str, Any], candidates: Sequence[tuple[int, Label, str]], by: str) -> Match:
    ours, options = _alleles(wanted["effect_allele"], wanted["other_allele"]), []
    for row, label, own in candidates:
        theirs = _alleles(label.effect_allele, label.other_allele)
        other_name = (label.predictor != wanted["name"], own != wanted["id"])
        if not any(ours) or not any(theirs):
            options += [((0, 0, *other_name, row), "unchecked" if any(ours + theirs) else "matched")] * (by == "name")
            continue
        for order, (status, pair) in enumerate(_orientations(ours)):
            agreeing = _agree(pair, theirs)
            # One allele cannot show a flip: a third allele would look the same. Nor can it show a swap where
            # the site has several rows, as 2 minus one ALT's count is not another's.
            if agreeing == 2 or (agreeing and order < (2 if len(candidates) == 1 else 1)):
                options.append(((-agreeing, order, *other_name, row), status))
    if not options:
        return Match(status="alleles differ" if candidates else "absent")
    (*_, row), status = min(options)
    return Match(row, status, by, all(ours) and _flipped(ours) == ours[::-1])


def match_predictors(wanted: Sequence[Mapping[str, Any]], labels: Iterable[tuple[Label, str]]) -> list[Match]:
    """`wanted` are as in `Store.describe`, and `labels` as from `Store.all_labels`."""
    sites = [_site(each["chrom"], each["pos"]) for each in wanted]
    positions = {site[1] for site in sites if site}
    names = {fold(each[key]) for each in wanted for key in ("name", "id")} - {"."}
    by_site, by_name = defaultdict(list), defaultdict(list)
    for row, (label, own) in enumerate(labels):
        if label.pos in positions:
            by_site[_site(label.chrom, label.pos)].append((row, label, own))
        for name in {fold(label.predictor), fold(own)} & names:
            by_name[name].append((row, label, own))
    matches = []
    for each, site in zip(wanted, sites, strict=True):
        placed = _best(each, by_site[site] if site else [], "position")
        named = by_name[fold(each["name"])]
        if not named:  # an ID that several sites share identifies none of them
            named = by_name[fold(each["id"])]
            named = named if len({(label.chrom, label.pos) for _, label, _ in named}) == 1 else []
        matches.append(_best(each, named, "name") if placed.row is None and named else placed)
    return matches
