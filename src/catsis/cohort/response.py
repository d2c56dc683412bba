"""Which kind of trait a column holds. Inferred only where there is no doubt."""

from catsis.errors import CatsisError
from catsis.traits import TRAITS
from catsis.traits.kind import Trait
from catsis.traits.reading import TraitColumn, tally
from catsis.traits.survival.reading import refuse_time_as_measure


def sure_kind(column: TraitColumn) -> Trait | None:
    return next((trait for trait in TRAITS.values() if trait.reader.is_surely(column)), None)


def kind_of(column: TraitColumn, setting: str | None) -> Trait:
    """Return the kind that `cohort.trait` names or, for `auto`, the one that the column surely is."""
    if not setting and not column.case:
        refuse_time_as_measure(column)
    trait = TRAITS[setting] if setting else sure_kind(column)
    if trait:
        return trait
    advice = " ".join(filter(None, (each.reader.advice(column) for each in TRAITS.values())))
    raise CatsisError(f"{column.place}: cannot tell what kind of trait this is, from {tally(column.counts)}. {advice}")
