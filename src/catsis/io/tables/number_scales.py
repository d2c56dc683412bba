"""Which allele scale a table's numbers are on: 0/1/2, -1/0/1, 0/0.5/1, a haploid's 0/1, or a polyploid's copies."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.tables.cell_values import SENTINELS, TableOptions, any_number, is_missing

HAPLOID = AlleleScale.of_copies(1)
HALVES = AlleleScale(2, 0, 1)
QUARTERS = AlleleScale(4, 0, 1)
WIDER = [AlleleScale.of_copies(4), AlleleScale(4, -2, 2), AlleleScale.of_copies(6), AlleleScale.of_copies(8)]
MOST_VALUES = 16
"""Of a column with more, only the least and the largest are kept."""
FITTING = 0.9
REACHING = 0.05
"""Of the columns, these shares must lie within a scale, and come near each of its ends."""
FEWEST_COLUMNS = 10
"""With fewer, 0 to 4 are as likely ratings."""
MISSED_HOMOZYGOTES = 5
"""If a diploid would have this many 2s and there are none, then 1 stands for all copies."""
TELLING_TWOS = 30


class ScaleSurvey:
    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.values: Counter[frozenset[float]] = Counter()
        """How many columns of numbers hold each set of values."""
        self.expected_twos = 0.0
        self.counted = 0
        """Columns of small whole numbers. The next two are of their cells above 1."""
        self.multiple = 0
        self.expected_multiple = 0.0

    def add(self, counts: Mapping[str, int]) -> None:
        tally: dict[float, int] = defaultdict(int)
        for word, count in counts.items():
            value = any_number(word)
            if is_missing(word, self.options) or value in SENTINELS:
                continue
            if value is None:
                return
            tally[value] += count
        if not tally:
            return
        self.values[frozenset(tally if len(tally) <= MOST_VALUES else (min(tally), max(tally), 1 / 3))] += 1
        cells = sum(tally.values())
        frequency = sum(value * count for value, count in tally.items()) / (2 * cells)
        if max(tally) <= 1:
            self.expected_twos += cells * frequency**2
        if tally.keys() <= {0, 1, 2, 3, 4}:
            self.counted += 1
            self.multiple += sum(count for value, count in tally.items() if value > 1)
            self.expected_multiple += cells * min(frequency, 1) ** 2

    def has_too_few_twos(self) -> bool:
        """Tell whether there are some, but far fewer than Hardy-Weinberg expects, as among the copies of genes."""
        is_telling = self.counted >= FEWEST_COLUMNS and self.expected_multiple >= TELLING_TWOS
        return is_telling and 0 < self.multiple < self.expected_multiple / 3

    def scale(self, codes: Collection[float], ploidy: int | None, trained: AlleleScale | None) -> AlleleScale | None:
        """`codes` stand for missing. A model's scale, `trained`, stands unless the numbers contradict it."""
        columns: Counter[frozenset[float]] = Counter()
        for values, count in self.values.items():
            if not values <= set(codes):
                columns[values.difference(codes)] += count

        def fits(scale: AlleleScale) -> bool:
            within = (
                count for values, count in columns.items() if scale.none <= min(values) <= max(values) <= scale.full
            )
            return sum(within) >= FITTING * columns.total()

        def spans(scale: AlleleScale) -> bool:
            low = sum(count for values, count in columns.items() if scale.shares(min(values)) < 0.1)
            high = sum(count for values, count in columns.items() if scale.shares(max(values)) > 0.9)
            return fits(scale) and min(low, high) >= max(REACHING * columns.total(), 1)

        def is_stepped(scale: AlleleScale) -> bool:
            steps = {step / scale.ploidy for step in range(scale.ploidy + 1)}
            on_steps = [(values, count) for values, count in columns.items() if values <= steps]
            has_fraction = any(values - {0, 1} for values, _ in on_steps)
            return has_fraction and sum(count for _, count in on_steps) >= FITTING * columns.total()

        if ploidy:
            ranges = [(0, 1), (-1, 1), (0, 2), (-ploidy / 2, ploidy / 2)]
            fitting = [AlleleScale(ploidy, *ends) for ends in ranges if spans(AlleleScale(ploidy, *ends))]
            are_copies = all(value % 1 == 0 and value >= 0 for values in columns for value in values)
            return fitting[0] if fitting and not are_copies else AlleleScale.of_copies(ploidy)
        stepped = next((scale for scale in (HALVES, QUARTERS) if is_stepped(scale)), None)
        if trained and fits(trained) and (trained.full == 1 or not stepped):
            return trained
        if stepped:
            return stepped
        if spans(HAPLOID) and not any(2 in values and max(values) == 2 for values in columns):
            return HAPLOID if self.expected_twos >= MISSED_HOMOZYGOTES else None
        if columns and fits(DIPLOID):
            return DIPLOID
        shifted = [AlleleScale(2, -1, 1), AlleleScale(2, 1, 3)]
        return next(filter(spans, shifted + WIDER if columns.total() >= FEWEST_COLUMNS else shifted[:1]), None)
