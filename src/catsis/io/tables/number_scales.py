"""Which allele scale a table's numbers are on: 0/1/2, -1/0/1, 0/0.5/1, a haploid's 0/1, or a polyploid's copies."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path

from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.settings.questions import Answer, Question

HAPLOID = AlleleScale.of_copies(1)
CENTRED = AlleleScale(2, -1, 1)
STEPPED = [AlleleScale(2, 0, 1), AlleleScale(4, 0, 1)]
LIKE_RATINGS = [AlleleScale(2, 1, 3), *map(AlleleScale.of_copies, (4, 6, 8)), AlleleScale(4, -2, 2)]
MOST_VALUES = 16
"""Of a column with more, only the least and the largest are kept."""
FITTING = 0.9
REACHING = 0.05
"""Of the columns, these shares must lie within a scale, and come near each of its ends."""
FEWEST_COLUMNS = 10
FEWEST_COUNTING = 5
COUNTING = 0.01
"""Where so many columns, and that share, go from 0 and 1 on past 2, the numbers are counts, as of words."""
MISSED_HOMOZYGOTES = 5
"""If a diploid would have this many 2s and there are none, then 1 stands for all copies."""
TELLING_TWOS = 30


class ScaleSurvey:
    def __init__(self) -> None:
        self.columns: Counter[frozenset[float]] = Counter()
        """How many columns hold each set of values."""
        self.missed_twos = 0.0
        """Those that Hardy-Weinberg expects in the columns of 0 and 1."""
        self.twos = 0
        self.expected_twos = 0.0
        """These two are of all columns of small whole numbers."""

    def add(self, tally: Mapping[float, int]) -> None:
        self.columns[frozenset(tally if len(tally) <= MOST_VALUES else (min(tally), max(tally), 1 / 3))] += 1
        cells = sum(tally.values())
        expected = cells * min(sum(value * count for value, count in tally.items()) / (2 * cells), 1) ** 2
        if max(tally) <= 1:
            self.missed_twos += expected
        if tally.keys() <= {0, 1, 2, 3, 4}:
            self.twos += sum(count for value, count in tally.items() if value > 1)
            self.expected_twos += expected

    def scale(self, codes: Collection[float], ploidy: int | None, trained: AlleleScale | None) -> AlleleScale | None:
        """`codes` stand for missing. A model's scale, `trained`, stands unless the numbers contradict it."""
        columns = [(own, count) for values, count in self.columns.items() if (own := values.difference(codes))]
        total = sum(count for _, count in columns)

        def fits(scale: AlleleScale) -> bool:
            return sum(n for own, n in columns if scale.none <= min(own) <= max(own) <= scale.full) >= FITTING * total

        def spans(scale: AlleleScale) -> bool:
            low = sum(count for own, count in columns if scale.shares(min(own)) < 0.1)
            high = sum(count for own, count in columns if scale.shares(max(own)) > 0.9)
            return fits(scale) and min(low, high) >= max(REACHING * total, 1)

        def is_stepped(scale: AlleleScale) -> bool:
            on_steps = [(own, count) for own, count in columns if all(v * scale.ploidy % 1 == 0 for v in own)]
            has_fraction = any(value % 1 for own, _ in on_steps for value in own)
            return has_fraction and fits(scale) and sum(count for _, count in on_steps) >= FITTING * total

        if ploidy == 0:
            return None
        if ploidy:
            are_copies = all(value % 1 == 0 and value >= 0 for own, _ in columns for value in own)
            ends = [(1, 3)] * (ploidy == 2) if are_copies else [(0, 1), (-1, 1), (0, 2), (-ploidy / 2, ploidy / 2)]
            return next(filter(spans, (AlleleScale(ploidy, *each) for each in ends)), AlleleScale.of_copies(ploidy))
        stepped = next(filter(is_stepped, STEPPED), None)
        if trained and fits(trained) and (trained.full == 1 or not stepped):
            return trained
        if stepped:
            return stepped
        if spans(HAPLOID) and not any(max(own) == 2 for own, _ in columns):
            return HAPLOID if self.missed_twos >= MISSED_HOMOZYGOTES else None
        counting = sum(count for own, count in columns if own >= {0, 1} and max(own) > 2)
        if columns and fits(DIPLOID) and counting < max(FEWEST_COUNTING, COUNTING * total):
            return DIPLOID
        return next(filter(spans, [CENTRED, *LIKE_RATINGS] if total >= FEWEST_COLUMNS else [CENTRED]), None)

    def refuse_doubt(self, path: Path, scale: AlleleScale | None) -> None:
        """Stop unless the numbers prove the ploidy of that scale."""
        as_scores = Answer("If they are ratings or counts of something else", "cohort.ploidy", 0)
        if scale is None or scale.ploidy == 1:
            return
        is_telling = self.columns.total() >= FEWEST_COLUMNS and self.expected_twos >= TELLING_TWOS
        if is_telling and 0 < self.twos < self.expected_twos / 3:
            raise Question(
                f"{path}: its 2s are far too few for a diploid's calls, so its frequencies are in doubt.",
                Answer("If it counts copies of genes, or a haploid's alleles", "cohort.ploidy", 1),
                Answer("If it holds a diploid's calls", "cohort.ploidy", 2),
            )
        if scale.ploidy > 2 or scale in LIKE_RATINGS:
            as_calls = Answer("If they count an allele", "cohort.ploidy", scale.ploidy)
            raise Question(f"{path}: its numbers could be calls ({scale}).", as_calls, as_scores, has_guess=True)
