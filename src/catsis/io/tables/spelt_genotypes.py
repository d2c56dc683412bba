"""Genotypes as people spell them: two alleles (AG, A/G), or one letter (IUPAC's R, or a cross's H)."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from catsis.io.tables.cell_values import TableOptions, fold, is_missing, plain

Call = tuple[str, ...]
"""Its alleles. A dominant marker's call has three, in the shares that an intercross gives them."""
PAIR = re.compile(r"([A-Za-z])([A-Za-z])|([A-Za-z0-9*.-]+) ?[/|:_ ] ?([A-Za-z0-9*.-]+)")
UNCALLED = frozenset(["00", "0", "nn", "n", "nc", "nocall", "no call", "undetermined", "-9", "??"])
BASES = frozenset("ACGT")
HETEROZYGOTES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
IUPAC = {base: base + base for base in BASES} | HETEROZYGOTES
DOMINANT = {"C": "ABB", "D": "AAB"}
"""R/qtl's codes for "not A" and "not B"."""
CROSS_MARKS = frozenset("HUN")
FEWEST_OF_OTHER_PARENTS = 10
"""Columns that must show a cross whose parents are not A and B."""
EVERYDAY = (frozenset("YN"), frozenset("MF"), frozenset("TF"))  # yes or no, sex, and true or false
NEARLY_ALL = 0.9
MOST_WORDS = 40  # a column with more is no marker, which spares looking at each


@lru_cache
def _alphabet(letters: str | None) -> dict[str, str]:
    """Return the alleles that each letter stands for. `letters` is `iupac`, or the two parents of a cross."""
    if letters is None or letters == "iupac":
        return IUPAC if letters else {}
    first, second = list(letters)
    calls = {"U": "", first: first + first, "H": letters, second: second + second}
    return calls | DOMINANT if letters == "AB" else calls


def read_pairs(words: Collection[str], options: TableOptions, letters: str | None = None) -> dict[str, Call | None]:
    """Return each word's two alleles, None if it is missing, leaving out words that are no genotype."""
    mendel = ("Aa" in words or "aA" in words) and all(fold(w) == "aa" or is_missing(w, options) for w in words)
    indexed = any(re.fullmatch(r"[1-9][/|]\d|\d[/|][1-9]", word) for word in words)  # a VCF's 0/1; else 0 is uncalled
    alphabet = _alphabet(letters)
    found: dict[str, Call | None] = {}
    for word in words:
        text = plain(word)
        if is_missing(word, options) or fold(word) in UNCALLED:
            found[word] = None
        elif text.upper() in alphabet:
            alleles = alphabet[text.upper()]
            found[word] = tuple(alleles) or None
        else:
            parts = PAIR.fullmatch(text)
            if not parts:
                continue
            first, second = [part if mendel else part.upper() for part in parts.groups() if part]
            only_zeros = word == "0/0" and len(words) == 1
            found[word] = None if _is_blank(first, second, indexed) and not only_zeros else (first, second)
    return found


def _is_blank(first: str, second: str, indexed: bool) -> bool:
    """Whether either allele is uncalled."""
    alleles = {first, second}
    if "N" in alleles and alleles <= set("ACGTN"):
        return True
    return "." in alleles or alleles == {"-"} or ("0" in alleles and not indexed)


def _alleles(pairs: Iterable[Call | None]) -> set[str]:
    return {name for pair in pairs if pair for name in pair}


def look_like_genotypes(words: Collection[str], options: TableOptions) -> bool:
    """Whether the words show it by themselves, whatever else is in the table."""
    pairs = read_pairs(words, options)
    alleles = _alleles(pairs.values())
    known = any(alleles <= set(alphabet) for alphabet in ("AB", "ID", "Aa", "01"))
    if not alleles or not (known or all(re.fullmatch("[ACGT]+|-", name) for name in alleles)):
        return False
    return len(pairs) == len(words) or sum(pair is not None for pair in pairs.values()) > len(words) - len(pairs) + 1


@dataclass(frozen=True)
class _Split:
    """A column's words that are calls in one alphabet, and those that are neither calls nor missing."""

    calls: dict[str, Call]
    strays: list[str]
    share: float
    """Of the cells of either sort, the share that are calls."""


def _split(counts: Mapping[str, int], pairs: Mapping[str, Call | None], alleles: str) -> _Split:
    calls = {word: pair for word, pair in pairs.items() if pair and set(pair) <= set(alleles)}
    strays = [word for word in counts if word not in calls and pairs.get(word, word) is not None]
    called = sum(counts[word] for word in calls)
    return _Split(calls, strays, called / max(1, called + sum(counts[word] for word in strays)))


def strays_among_pairs(counts: Mapping[str, int], options: TableOptions, genotype_table: bool) -> list[str] | None:
    """Return the stray words of a column of two-allele genotypes; None if the column is something else."""
    if all(len(word) < 2 for word in counts):
        return None
    if look_like_genotypes(counts, options):
        return []
    pairs = read_pairs(counts, options)
    splits = [_split(counts, pairs, alleles) for alleles in ("ACGT-", "AB", "01", "ID")]
    best = max(splits, key=lambda split: split.share)
    alleles = _alleles(best.calls.values())
    if not best.calls:
        never_called = not best.strays and any(fold(word) in ("00", "nn") for word in counts)
        return [] if genotype_table and never_called else None
    if alleles == {"I"}:  # stage II
        return None
    several = len(best.calls) > 1 and len(alleles) == 2
    if best.share >= NEARLY_ALL and (several or genotype_table):
        return best.strays
    other_pairs = any(len(word) == 2 and word.isalpha() for word in best.strays)  # CA beside NY
    if other_pairs and not (genotype_table and several):
        return None
    one_stray = best.share > 0.5 and len(best.strays) == 1
    return best.strays if sum([genotype_table, several, one_stray]) >= 2 else None


def _letter_counts(counts: Mapping[str, int], options: TableOptions) -> Counter[str]:
    """Count the cells of one letter."""
    letters: Counter[str] = Counter()
    for word, count in counts.items():
        if len(word) == 1 and word.isalpha() and not is_missing(word, options):
            letters[plain(word).upper()] += count
    return letters


def _is_everyday(letters: Collection[str]) -> bool:
    return set(letters) in EVERYDAY or set(letters) == {"Y"}


def strays_among_letters(counts: Mapping[str, int], options: TableOptions, alphabet: str) -> list[str] | None:
    """The same for a column in a table of one-letter calls."""
    letters = _letter_counts(counts, options)
    if not letters or _is_everyday(letters):
        return None
    if alphabet == "iupac" and len(set(letters) - {"N"}) > 1 and set(letters) <= {*HETEROZYGOTES, "N"}:
        return None  # S and R, for an antibiotic
    if alphabet == "AB" and set(letters) > set("AB") and set(letters) & set(DOMINANT) and "H" not in letters:
        return None  # groups, or grades
    split = _split(counts, read_pairs(counts, options, alphabet), "ACGT" if alphabet == "iupac" else alphabet)
    only_words = all(len(word) > 1 for word in split.strays)
    if not split.strays or split.share >= NEARLY_ALL or (only_words and split.share > 0.5):
        return split.strays
    return None


def are_bases(counts: Mapping[str, int], options: TableOptions) -> bool:
    """Whether a column could be a place in a DNA sequence."""
    letters = _letter_counts(counts, options)
    return bool(letters) and _mostly_bases(letters)


def _mostly_bases(letters: Counter[str]) -> bool:
    bases = sum(letters[base] for base in BASES)
    return set(letters) <= set("ACGTRYSWKMBDHVN") and bases >= 0.8 * (letters.total() - letters["N"])


def alphabet_of(alleles: Collection[str], letters: Collection[str]) -> str:
    """Return the alphabet of a column with these one-letter calls, given the alleles that are known for it."""
    parents = "".join(sorted({*alleles, *letters} - CROSS_MARKS))
    if set(alleles) == set("AB") or (set(parents) <= set("AB") and {*alleles, *letters} & set("BH")):
        return "AB"
    is_cross = "H" in letters or not set(alleles) <= BASES
    return parents if len(parents) == 2 and is_cross else "iupac"


@lru_cache(maxsize=4096)
def _signs(letters: frozenset[str]) -> frozenset[str]:
    """Return what a column with these letters suggests."""
    signs = set()
    called = letters - {"N"}
    if called <= set("AHBU"):
        signs.add("cross")
        if len(called - {"U"}) > 1 and letters & CROSS_MARKS:
            signs.add("cross, marked")
    if called <= set(IUPAC) and called & BASES:
        alleles = {allele for letter in called for allele in IUPAC[letter]}
        if len(alleles) == 2:
            signs.add("two alleles")
        if len(alleles) == 2 and len(called) == 3:
            signs.add("three genotypes")
        if letters - BASES:
            signs.add("marked")
    return frozenset(signs)


class CallSurvey:
    """Finds out whether a table holds genotypes, and in which spelling."""

    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.columns: Counter[str] = Counter()
        self.paired: dict[frozenset[str], bool] = {}
        self.parents: Counter[str] = Counter()
        """Of the columns that hold H and two other letters."""

    def add(self, counts: Mapping[str, int]) -> None:
        self.columns["all"] += 1
        if len(counts) > MOST_WORDS:
            return
        words = frozenset(counts)
        if words not in self.paired:
            self.paired[words] = look_like_genotypes(words, self.options)
        if self.paired[words]:
            self.columns["pairs"] += 1
        letters = _letter_counts(counts, self.options)
        if "n" in map(fold, self.options.not_missing):
            del letters["N"]
        signs = _signs(frozenset(letters))
        has_heterozygote = any("/" in word and len(word) == 3 for word in words)  # A and G, with A/G
        if "marked" in signs or (letters and has_heterozygote):
            self.columns["marked"] += 1
        if len(set(letters) - {"N"}) < 2 or _is_everyday(letters):
            return
        self.columns["letters"] += 1
        if "H" in letters and len(letters.keys() - CROSS_MARKS) == 2:
            self.parents["".join(sorted(letters.keys() - CROSS_MARKS))] += 1
        if "two alleles" in signs or _mostly_bases(letters):
            self.columns["bases"] += 1
        self.columns.update(signs - {"marked"})

    def has_pairs(self) -> bool:
        return self.columns["pairs"] >= min(2, max(1, (self.columns["all"] - 1) / 2))

    def letters(self) -> str | None:
        """Return the alphabet of one-letter calls, or `sequence` for DNA that is not calls, or None.

        Letters are calls only if the table shows a heterozygote or an N. Else their indicators lose nothing.
        """
        columns = self.columns
        if columns["cross, marked"] >= 2 and 2 * columns["cross"] > columns["letters"]:
            return "AB"
        for parents, count in self.parents.most_common(1):
            if count >= FEWEST_OF_OTHER_PARENTS and 2 * count > columns["letters"] and parents != "LM":  # low, medium
                return parents
        if 2 * columns["bases"] <= columns["letters"] and not self._few_markers():  # in a protein, N is asparagine
            return None
        shown = columns["three genotypes"] or (columns["marked"] and columns["two alleles"] >= 2)
        return "iupac" if shown and columns["two alleles"] >= 0.7 * columns["bases"] else "sequence"

    def _few_markers(self) -> bool:
        """Whether there are unmistakable markers beside other columns of letters."""
        return 5 * self.columns["three genotypes"] > self.columns["letters"]
