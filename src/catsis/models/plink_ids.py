"""The IDs under which `plink2 --score`, which matches by ID alone, finds a model's variants."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from catsis.io.chromosomes import KNOWN_TO_PLINK, standard_name
from catsis.io.labels import NA, Label, base_pair
from catsis.io.store.store import Store
from catsis.models.model import Predictor

NO_ID = "."
TEMPLATE = "'@:#:$r:$a'"
LONGEST_ALLELE = 23
"""In an ID that PLINK makes, by default."""


@dataclass(frozen=True)
class PlinkIds:
    ids: list[list[str]]
    """For each predictor, its own ID and the one that `flags` give it. A run of PLINK finds at most one of them."""
    flags: str
    needing_flags: list[str]
    unreachable: list[str]


def plink_chromosome(name: str, autosomes: int | None) -> str:
    """Return the name as PLINK 2 writes it. It takes an accession for a contig like any other."""
    return (standard_name(name, autosomes) or "0") if KNOWN_TO_PLINK.fullmatch(name) else name


def _site_id(label: Label, autosomes: int | None) -> str:
    alleles = [NO_ID if each == NA else each for each in (label.other_allele, label.effect_allele)]
    return ":".join([plink_chromosome(label.chrom, autosomes), str(base_pair(label.pos) or 0), *alleles])


def _renaming(store: Store, every_id: bool) -> tuple[str, Counter[str]]:
    """Return PLINK's flags that name variants by their site, and how many records of the store then have each ID."""
    records: Counter[str] = Counter()
    longest = 0
    for row, (label, own) in enumerate(store.all_labels()):
        if row in store.further_alleles:
            continue
        if every_id or own == NO_ID:
            records[_site_id(label, store.contents.autosomes)] += 1
            longest = max(longest, len(label.effect_allele), len(label.other_allele))
        elif ":" in own:
            records[own] += 1
    flags = f"--set-{'all' if every_id else 'missing'}-var-ids {TEMPLATE}"
    return f"{flags} --new-id-max-allele-len {longest}" if longest > LONGEST_ALLELE else flags, records


def plink_ids(predictors: Sequence[Predictor], store: Store) -> PlinkIds:
    sharing = Counter(own for row, own in store.contents.renamed.items() if row not in store.further_alleles)

    def is_shared(each: Predictor) -> bool:
        """The alleles of a table's column share its name, but are one variant."""
        return sharing[each.id] > 1 and (each.chrom is not None or each.id == NO_ID)

    def own_ids(each: Predictor) -> list[str]:
        return [] if is_shared(each) or len(each.id.split()) != 1 else [each.id]

    doubtful = [each for each in predictors if each.chrom and (each.id == NO_ID or is_shared(each))]
    if not doubtful:
        ids = [own_ids(each) for each in predictors]
        return PlinkIds(ids, "", [], [each.name for each in predictors if not own_ids(each)])

    every_id = any(each.id != NO_ID for each in doubtful)
    flags, records = _renaming(store, every_id)
    labels = store.labels(store.first_of_record(each.index) for each in predictors)
    found = PlinkIds([], flags, [], [])
    for each, label in zip(predictors, labels, strict=True):
        site = _site_id(label, store.contents.autosomes)
        renamed = each.chrom is not None and (every_id or each.id == NO_ID)
        by_site = [site] if renamed and records[site] == 1 else []
        found.ids.append(list(dict.fromkeys(own_ids(each) + by_site)))
        if not by_site and (renamed or not own_ids(each)):
            found.unreachable.append(each.name)
        elif each.id == NO_ID or is_shared(each):
            found.needing_flags.append(each.name)
    return found
