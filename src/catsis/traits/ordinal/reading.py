"""Reads grades. Numbers have their own order, and that of words is `cohort.classes`."""

from catsis.errors import CatsisError, some
from catsis.traits.multiclass.reading import MulticlassReader
from catsis.traits.reading import TraitColumn, Value, spelt, tally, value_of


class OrdinalReader(MulticlassReader):
    def advice(self, column: TraitColumn) -> str:
        how = "list them in cohort.classes, lowest first" if column.has_words else "set cohort.trait: ordinal"
        return f"For grades, {how}." if self.could_be(column) else ""

    def _ordered(self, column: TraitColumn, names: dict[Value, str]) -> list[str]:
        if not column.classes and column.has_words:
            raise CatsisError(
                f"{column.place}: cannot tell the order of {tally(column.counts)}. List them in cohort.classes, "
                "lowest first."
            )
        listed = set(map(value_of, column.classes))
        if column.classes and (unlisted := {value_of(name) for name in names.values()} - listed):
            raise CatsisError(
                f"{column.place}: cohort.classes lacks {some(map(spelt, unlisted))}. Add each in its place, or list "
                "it in tables.missing."
            )
        if unseen := listed - column.counts.keys():
            raise CatsisError(
                f"{column.place}: no sample has the grade {some(map(spelt, unseen))} of cohort.classes. Choose from: "
                f"{tally(column.counts)}."
            )
        return list(column.classes) or super()._ordered(column, names)
