"""Finding a model's variables in another cohort: by position and alleles, else by name, else in a reference block."""

from collections.abc import Mapping, Sequence

from catsis.io.chromosomes import HAPLOID, LAST_CODE, UNPLACED, molecule
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import fold
from catsis.models.model import Predictor, Variable
from catsis.prediction.alleles import Pair
from catsis.prediction.counting import Match, Wanted, match_alleles, match_reference
from catsis.prediction.sites import Place, Row, Sites, places


def _wanted(variable: Variable, autosomes: int | None) -> Wanted:
    reference = variable.reference_allele
    return Wanted(
        variable.name,
        variable.id,
        molecule(variable.chrom or UNPLACED, autosomes),
        Pair.of(variable.pos or 0, variable.effect_allele, variable.other_allele),
        None if reference is None else reference == variable.effect_allele,
    )


def _site(wanted: Wanted, by_place: Mapping[Place, list[Row]]) -> list[Row]:
    found = [row for place in places(wanted.chrom, wanted.alleles) for row in by_place.get(place, ())]
    return found if len(found) < 2 else sorted(set(found), key=lambda row: row.number)


def _best(*attempts: Match) -> Match:
    """Return the first that found a row, or else the first that found the site."""
    return max(attempts, key=lambda match: (match.row is not None, match.status != "absent"))


def _is_plain(chrom: str) -> bool:
    """Above 26, a number may be PLINK's code for another species' X."""
    return chrom in ("X", *HAPLOID) or (chrom.isdecimal() and int(chrom) <= LAST_CODE)


def _is_elsewhere(ours: str, theirs: str, chromosomes: set[str]) -> bool:
    """Tell whether two names are surely two chromosomes. One that we do not know may be a synonym."""
    if UNPLACED in (ours, theirs) or ours == theirs:
        return False
    return ours in chromosomes or (ours + theirs).isdecimal() or (_is_plain(ours) and _is_plain(theirs))


def _at_named_site(wanted: Wanted, name: str, site: list[Row]) -> Match:
    rows = [row for row in site if name in (fold(row.name), fold(row.id))]
    match = match_alleles(wanted, rows, site, "name")
    references = [row for row in rows if row.stands_for_reference]
    if match.row or not references or not wanted.alleles.is_dna:
        return match
    moved = wanted._replace(alleles=wanted.alleles.trimmed()._replace(pos=references[0].alleles.pos))
    match = match_reference(moved, references[0], site)
    return match._replace(by="name") if match.row else match


def _by_name(wanted: Wanted, by_name: Mapping[str, list[Row]], chromosomes: set[str]) -> Match:
    """An ID that several sites share identifies one only if it was unique in training, and the alleles decide."""
    name = fold(wanted.name) if fold(wanted.name) in by_name else fold(wanted.id)
    sites: dict[Place, list[Row]] = {}
    for row in by_name.get(name, ()):
        if not _is_elsewhere(wanted.chrom, row.chrom, chromosomes):
            sites.setdefault((row.chrom, row.alleles.pos), []).append(row)
    if len(sites) > 1 and name != fold(wanted.name):
        return Match()
    attempts = [_at_named_site(wanted, name, site) for site in sites.values()]
    return _best(Match(), *attempts) if sum(each.row is not None for each in attempts) < 2 else Match()


def _anchor(wanted: Wanted) -> Place | None:
    """Return where a gVCF would list the variant."""
    if not wanted.chrom or not wanted.alleles.pos or not wanted.alleles.is_dna:
        return None
    return wanted.chrom, wanted.alleles.trimmed().pos


def _in_reference(wanted: Wanted, site: list[Row], blocks: Mapping[Place, Row]) -> Match:
    anchor = _anchor(wanted)
    if anchor is None:
        return Match()
    here = (row for row in site if row.stands_for_reference and row.alleles.pos == anchor[1])
    row = next(here, blocks.get(anchor))
    return match_reference(wanted, row, site) if row else Match()


def in_place(predictors: Sequence[Predictor]) -> list[Match]:
    """Return where the training cohort itself has them."""
    unknown = Pair(0, None, None)
    rows = (Row(each.index, each.name, each.id, UNPLACED, unknown, each.index, False) for each in predictors)
    return [Match(row, "matched") for row in rows]


def match_variables(variables: Sequence[Variable], store: Store) -> list[Match]:
    if not variables:
        return []
    sites = Sites(store)
    wanted = [_wanted(each, sites.autosomes) for each in variables]
    by_place = sites.at({place for each in wanted for place in places(each.chrom, each.alleles)})
    at_sites = [_site(each, by_place) for each in wanted]
    matches = [match_alleles(each, site, site, "position") for each, site in zip(wanted, at_sites, strict=True)]

    unplaced = {i: wanted[i] for i, match in enumerate(matches) if match.row is None}
    by_name = sites.named({fold(name) for each in unplaced.values() for name in (each.name, each.id)} - {"."})
    blocks = sites.covering({anchor for anchor in map(_anchor, unplaced.values()) if anchor})
    for i, each in unplaced.items():
        named = _by_name(each, by_name, sites.chromosomes)
        covered = _in_reference(each, at_sites[i], blocks)
        matches[i] = _best(matches[i], named, covered)
    return matches
