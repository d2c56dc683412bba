"""How to count a model's allele from the rows at one site of a new cohort."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from catsis.prediction.alleles import BASES, Pair
from catsis.prediction.sites import Row

RS_NUMBER = re.compile(r"rs\d+")
BASES_OR_UNKNOWN = BASES | {None}
ORIENTATIONS = ("matched", "swapped", "flipped", "flipped and swapped")


class Wanted(NamedTuple):
    """A model's variable, in the terms of `Row`."""

    name: str
    id: str
    chrom: str
    alleles: Pair
    counts_reference: bool | None
    """None where the training files did not say which allele is the reference."""


class ThirdAllele(NamedTuple):
    """A further allele at a multi-allelic site, whose copies are not the model's."""

    row: int
    swapped: bool


class Match(NamedTuple):
    row: Row | None = None
    status: str = "absent"
    """One of `ORIENTATIONS`, or: absent, alleles differ, dropped, failed FILTER, unchecked (alleles unknown)."""
    by: str | None = None
    doubt: str | None = None
    """What had to be assumed: strand, indel or reference."""
    third_alleles: tuple[ThirdAllele, ...] = ()
    """Their copies are taken off the score, but only if the match is swapped."""
    unlisted: bool = False
    """No record lists the variant, and the row stands for the reference."""
    lacks_alleles: bool = False
    """One side or both name no alleles, so that only the name was compared."""

    @property
    def shows_strand(self) -> bool:
        if self.row is None or self.doubt or self.unlisted or self.lacks_alleles:
            return False
        return {self.row.alleles.counted, self.row.alleles.other} <= BASES_OR_UNKNOWN

    @property
    def swapped(self) -> bool:
        return self.status.endswith("swapped")


def _orientations(ours: Pair) -> list[Pair]:
    flipped = ours.flipped()
    return [ours, ours.swapped(), flipped, flipped.swapped()] if flipped else [ours, ours.swapped()]


def _same_change(ours: Pair, theirs: Pair, by: str) -> bool:
    """A match by name may be on another build, so positions say nothing there."""
    if by == "name":
        return bool({each[1:] for each in ours.changes()} & {each[1:] for each in theirs.changes()})
    return bool(set(ours.changes()) & set(theirs.changes()))


def _agreeing(ours: Pair, theirs: Pair, by: str) -> int:
    """Return how many alleles agree, or 0 on a conflict. One is unknown in a .raw, or where a variant is constant."""
    if None not in ours and None not in theirs:
        return 2 if _same_change(ours, theirs, by) else 0
    known = [(a, b) for a, b in zip(ours[1:], theirs[1:], strict=True) if a and b]
    elsewhere = by != "name" and ours.pos != theirs.pos
    return 0 if elsewhere or any(a != b for a, b in known) else len(known)


def _is_opposite_indel(wanted: Wanted, row: Row, swapped: bool) -> bool:
    """An insertion and a deletion can have the same two alleles. Only the reference, or else their IDs, tell."""
    if wanted.counts_reference is not None and row.states_reference:
        return swapped != wanted.counts_reference
    return swapped and wanted.id != row.id and all(RS_NUMBER.fullmatch(name) for name in (wanted.id, row.id))


def _options(wanted: Wanted, rows: Sequence[Row], by: str) -> list[Match]:
    """Return each way in which a row can be the variant, the best first."""
    is_indel = wanted.alleles.is_indel
    ranked: dict[tuple[int, ...], Match] = {}
    for row in rows:
        other_id = row.id != wanted.id
        tie = (row.name != wanted.name, other_id, row.number)
        have_alleles = [any(wanted.alleles[1:]), any(row.alleles[1:])]
        if not all(have_alleles):
            if by == "name":
                status = "unchecked" if any(have_alleles) else "matched"
                ranked[0, 0, 0, *tie] = Match(row, status, by, lacks_alleles=True)
            continue
        ours = wanted.alleles if is_indel or None in row.alleles else wanted.alleles.trimmed()
        for order, pair in enumerate(_orientations(ours)):
            agreeing = _agreeing(pair, row.alleles, by)
            status = ORIENTATIONS[order]
            if not agreeing or (is_indel and _is_opposite_indel(wanted, row, status == "swapped")):
                continue
            # One allele cannot show a flip: a third allele would look the same. Nor can it show a swap where
            # the site has several rows whose uncounted allele is unknown.
            may_swap = len(rows) == 1 or row.alleles.other is not None
            if agreeing == 2 or status == "matched" or (status == "swapped" and may_swap):
                ranked[-agreeing, is_indel and other_id, order, *tie] = Match(row, status, by)
    return [ranked[rank] for rank in sorted(ranked)]


def _among_alternatives(wanted: Wanted, rows: Sequence[Row], by: str) -> Row | None:
    """Return the row that counts our allele, where our other allele is a further ALT of the same site."""
    ours = wanted.alleles
    if ours.is_indel or None in ours:
        return None
    for row, partner in permutations(rows, 2):
        is_one_site = (partner.alleles.pos, partner.alleles.other) == (row.alleles.pos, row.alleles.other)
        if is_one_site and _same_change(ours, row.alleles._replace(other=partner.alleles.counted), by):
            return row
    return None


def _displaces(third: Pair, ours: Pair, same_record: bool) -> bool:
    """Tell whether a chromosome with the counted allele of `third` lacks the uncounted allele of `ours`."""
    base = ours.trimmed()
    if base.pos and base.is_snv and third.is_dna and not third.is_indel:
        there = third.bases_at(base.pos)
        return there is not None and there.other == base.other != there.counted
    if same_record:
        return True
    same_site = bool(ours.pos) and (third.pos, third.other) == (ours.pos, ours.other)
    # An indel of its own record follows the base that it is spelt with, and leaves it as it is.
    return same_site and (not third.is_dna or third.is_indel == ours.is_indel)


def _third_alleles(row: Row, site: Sequence[Row]) -> tuple[ThirdAllele, ...]:
    """Return the site's third alleles, each once, for a model that counts the uncounted allele of `row`."""
    found: dict[Pair, ThirdAllele] = {}
    ours = row.alleles
    for each in site:
        if each.number == row.number or None in each.alleles or each.chrom != row.chrom:
            continue
        swapped = not each.states_reference and each.alleles.counted == ours.other
        third = each.alleles.swapped() if swapped else each.alleles
        split = each.id == row.id != "." and (third.pos, third.other) == (ours.pos, ours.other)
        if third.trimmed() != ours.trimmed() and _displaces(third, ours, split or each.record == row.record):
            found.setdefault(third.trimmed(), ThirdAllele(each.number, swapped))
    return tuple(found.values())


def _doubt(wanted: Wanted, row: Row, statuses: Sequence[str]) -> str | None:
    """`statuses` are those of all the options. The first is the one that was taken, with `row`."""
    if statuses[0] == "unchecked":
        return None
    if wanted.alleles.trimmed().is_palindrome or (None in wanted.alleles and row.alleles.is_palindrome):
        return "strand"
    if not wanted.alleles.is_indel or (wanted.counts_reference is not None and row.states_reference):
        return None
    either_way = "swapped" in statuses and not row.id == wanted.id != "."
    return "indel" if statuses[0] == "swapped" or either_way else None


def match_alleles(wanted: Wanted, rows: Sequence[Row], site: Sequence[Row], by: str) -> Match:
    """Find the variant among `rows`. `site` is those and any others at their positions."""
    ours = wanted.alleles
    if len(site) == 1 and rows and ours.is_snv:  # nearly every variant of a large model
        doubt = "strand" if ours.is_palindrome else None
        if rows[0].alleles == ours:
            return Match(rows[0], "matched", by, doubt)
        if rows[0].alleles == ours.swapped():
            return Match(rows[0], "swapped", by, doubt)
    if ours.is_dna:
        rows = [row for row in rows if not row.stands_for_reference]
    options = _options(wanted, rows, by)
    is_on_our_strand = any(each.status in ("matched", "swapped") for each in options)
    if not is_on_our_strand and (alternative := _among_alternatives(wanted, rows, by)):
        options = [Match(alternative, "matched", by)]
    best = options[0] if options else Match(status="alleles differ" if site else "absent")
    if best.row is None:
        return best
    doubt = _doubt(wanted, best.row, [each.status for each in options])
    return best._replace(doubt=doubt, third_alleles=_third_alleles(best.row, site))


def _fits(allele: str | None, bases: str) -> bool:
    return all(a == b or "N" in (a, b) for a, b in zip(allele or "", bases, strict=False))


def match_reference(wanted: Wanted, row: Row, site: Sequence[Row]) -> Match:
    """Use a row that stands for the reference, where no record lists the variant."""
    ours = wanted.alleles.trimmed()
    bases = (row.alleles.other or "")[ours.pos - row.alleles.pos :]
    possible = [counts for counts, allele in ((False, ours.other), (True, ours.counted)) if _fits(allele, bases)]
    if wanted.counts_reference is not None and (ours.is_indel or len(possible) == 2):
        possible = [counts for counts in possible if counts == wanted.counts_reference]
    within_longer = any(each.alleles.bases_at(ours.pos) == ours for each in site)
    if not possible or within_longer:
        return Match(status="alleles differ")
    doubt = "strand" if ours.is_palindrome else None
    if len(possible) == 2:
        doubt = "reference"
    by = "position" if row.alleles.pos == ours.pos else "block"
    third_alleles = _third_alleles(row._replace(alleles=ours.swapped() if possible[-1] else ours), site)
    return Match(row, "swapped" if possible[0] else "matched", by, doubt, third_alleles, unlisted=True)
