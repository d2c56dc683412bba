"""Calls that are spelt in letters.

A call is a word with a letter for each copy, as AG, A/G, BR, AAAB and 0/0/0/1 are. Or one letter stands for two
copies, as IUPAC's R and a cross's H do. One column of words could be anything, so its table must show the spelling.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from catsis.io.tables.cell_values import TableOptions, fold, is_missing, plain

Call = tuple[str, ...]
"""Its alleles. A dominant marker's call has three, in the shares that an intercross gives them."""
Calls = dict[str, Call | None]
"""By word, with None for a missing call. A word that is no call is left out."""
SEPARATED = re.compile(r"[\w*.-]+?( ?[/|:_ ] ?[\w*.-]+)|[\w.]([/|][\w.])+", re.ASCII)
NEGATED = re.compile(r"not[ ._]([a-z])\1", re.IGNORECASE)
"""R/qtl writes a dominant marker's call as "not BB"."""
UNCALLED = re.compile(r"0+|[-?.]+|n|nc|no ?call|undetermined|-9")
BASES = frozenset("ACGT")
HETEROZYGOTES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
IUPAC = {base: base + base for base in BASES} | HETEROZYGOTES
DOMINANT = {"C": "ABB", "D": "AAB"}
"""R/qtl's letters for "not AA" and "not BB"."""
USUAL_ALLELES = ("ACGT-", "AB", "01", "ID", "Aa")
CROSS_MARKS = frozenset("HUN")
EVERYDAY = ({"Y", "N"}, {"Y"}, {"M", "F"}, {"T", "F"})  # yes or no, sex, and true or false
MOST_COPIES = 12
MOST_WORDS = 40  # a column with more is no marker
NEARLY_ALL = 0.9
FEWEST_OF_OTHER_PARENTS = 10
"""So many columns must show a cross whose parents are not A and B."""


@dataclass(frozen=True)
class Spelling:
    copies: int = 2
    letters: str | None = None
    """The alphabet of one-letter calls: `iupac`, or the two parents of a cross."""
    alleles: str | None = None
    """Where the words are in letters of the table's own, the two that most columns have."""

    @property
    def parents(self) -> str:
        """The alleles of the whole table, if it is a cross."""
        return (self.alleles if self.letters in (None, "iupac") else self.letters) or ""

    @classmethod
    def of_column(cls, words: Collection[str], options: TableOptions, alleles: Collection[str]) -> "Spelling":
        """Return the spelling of a column that is known to hold calls, perhaps of known alleles."""
        single = {word.upper() for word in words if len(word) == 1 and word.isalpha()} - {"N"}
        own = "".join(sorted(alleles)) if len(alleles) == 2 else None
        if not single:
            return cls(_copies(words, options) or 2, alleles=own)
        seen = {*alleles, *single}
        parents = "".join(sorted(seen - CROSS_MARKS))
        if own == "AB" or (set(parents) <= set("AB") and seen & set("BH")):
            return cls(letters="AB")
        is_cross = "H" in single or not set(alleles) <= BASES
        return cls(letters=parents if len(parents) == 2 and is_cross else "iupac")


PAIRS = Spelling()


@lru_cache
def _alphabet(letters: str | None) -> dict[str, str]:
    """Return the alleles that each letter stands for."""
    if letters is None or letters == "iupac":
        return IUPAC if letters else {}
    calls = {"U": "", "H": letters} | {parent: 2 * parent for parent in letters}
    return calls | DOMINANT if letters == "AB" else calls


@lru_cache(maxsize=4096)
def _split(word: str) -> Call:
    if SEPARATED.fullmatch(word):
        return tuple(re.split(r" ?[/|:_ ] ?", word))
    return tuple(word) if word.isascii() and word.isalpha() and len(word) <= MOST_COPIES else ()


def _copies(words: Iterable[str], options: TableOptions) -> int | None:
    """Return the length of the first word that is called, if that could be a call."""
    called = (word for word in words if not is_missing(word, options) and not UNCALLED.fullmatch(fold(word)))
    call = _split(next((plain(word).upper() for word in called if not NEGATED.fullmatch(word)), ""))
    return len(call) if len(call) > 1 and len(set(call)) <= 2 else None


def read_calls(words: Collection[str], options: TableOptions, spelling: Spelling = PAIRS) -> Calls:
    is_mendels = ("Aa" in words or "aA" in words) and all(fold(w) == "aa" or is_missing(w, options) for w in words)
    counts_zero = len(words) == 1 or any(re.search(r"[1-9][/|]|[/|][1-9]", word) for word in words)  # a VCF's 0/1
    no_allele = {".", *([] if "N" in (spelling.alleles or "") else "N"), *([] if counts_zero else "0")}
    alphabet = _alphabet(spelling.letters)
    parents = spelling.alleles or "AB"
    calls: Calls = {}
    for word in words:
        text = plain(word) if is_mendels else plain(word).upper()
        if is_missing(word, options) or UNCALLED.fullmatch(fold(word)):
            calls[word] = None
        elif text in alphabet:
            calls[word] = tuple(alphabet[text]) or None
        elif NEGATED.fullmatch(text) and text[-1] in parents:
            calls[word] = (*parents, parents.replace(text[-1], ""))
        elif len(call := _split(text)) == spelling.copies:
            is_partial = no_allele.intersection(call) and ("N" not in call or set(call) <= {*BASES, "N"})
            calls[word] = None if is_partial or set(call) == {"-"} else call
    return calls


def _alleles(calls: Iterable[Call | None]) -> set[str]:
    return {allele for call in calls for allele in call or ()}


def look_like_genotypes(words: Collection[str], options: TableOptions) -> bool:
    """Tell whether the words show it by themselves, as pairs of the usual alleles."""
    calls = read_calls(words, options)
    alleles = _alleles(calls.values())
    are_usual = any(alleles <= set(usual) for usual in USUAL_ALLELES) or all(set(a) <= BASES for a in alleles - {"-"})
    strays = len(words) - len(calls)
    return bool(alleles) and are_usual and (not strays or sum(map(bool, calls.values())) > strays + 1)


def _commonest_alleles(counts: Mapping[str, int], calls: Calls) -> str:
    tally: Counter[str] = Counter()
    for word, call in calls.items():
        tally.update(dict.fromkeys(call or (), counts[word]))
    return "".join(sorted(allele for allele, _ in tally.most_common(2)))


def _within(counts: Mapping[str, int], calls: Calls, alleles: str) -> tuple[float, Calls]:
    """Return the calls of just those alleles, with their share of the cells that are not missing."""
    kept = {word: call for word, call in calls.items() if set(call or ()) <= set(alleles)}
    called = sum(counts[word] for word, call in kept.items() if call)
    return called / max(1, called + sum(count for word, count in counts.items() if word not in kept)), kept


def _single_letters(counts: Mapping[str, int], options: TableOptions) -> Counter[str]:
    letters: Counter[str] = Counter()
    for word, count in counts.items():
        if len(word) == 1 and word.isalpha() and not is_missing(word, options):
            letters[plain(word).upper()] += count
    return letters


def _are_categories(letters: set[str], alphabet: str | None) -> bool:
    """Tell apart yes and no, an antibiotic's S and R, and grades from A to D, all of which a spelling could hold."""
    if alphabet == "iupac" and len(letters - {"N"}) > 1 and letters <= {*HETEROZYGOTES, "N"}:
        return True
    return letters in EVERYDAY or (alphabet == "AB" and letters > set("AB") and letters <= set("ABCD"))


def find_calls(counts: Mapping[str, int], options: TableOptions, spelling: Spelling | None) -> Calls | None:
    """Return a column's calls, or None if it holds something else. `spelling` is its table's, if that holds calls."""
    has_own_pairs = spelling and spelling.alleles and spelling.copies == 2
    if not has_own_pairs and look_like_genotypes(counts, options):
        return read_calls(counts, options, spelling if spelling and spelling.letters else PAIRS)
    if _are_categories(set(_single_letters(counts, options)), spelling.letters if spelling else None):
        return None
    read = read_calls(counts, options, spelling or PAIRS)
    has_own_alleles = spelling and (spelling.alleles or spelling.letters not in (None, "iupac"))
    own = [_commonest_alleles(counts, read)] if has_own_alleles else []
    share, calls = max((_within(counts, read, alleles) for alleles in (*USUAL_ALLELES, *own)), key=lambda pair: pair[0])
    called = [word for word, call in calls.items() if call]
    strays = [word for word in counts if word not in calls]
    alleles = _alleles(calls.values())
    if not called:
        return calls if spelling and not strays and not all(is_missing(word, options) for word in counts) else None
    if alleles == {"I"}:  # stage II
        return None
    signs = (spelling is not None) + (len(called) > 1 and len(alleles) == 2)
    if share >= NEARLY_ALL:
        return calls if signs else None
    if any(word.isalpha() and len(word) == len(called[0]) for word in strays):  # as NY is beside CA
        return calls if signs == 2 and len(called[0]) > 1 else None
    return calls if signs + (share > 0.5 and (spelling is not None or len(strays) == 1)) >= 2 else None


def are_bases(counts: Mapping[str, int], options: TableOptions) -> bool:
    """Tell whether a column could be a place in a DNA sequence."""
    letters = _single_letters(counts, options)
    bases = sum(letters[base] for base in BASES)
    return bool(letters) and set(letters) <= set("ACGTRYSWKMBDHVN") and bases >= 0.8 * (letters.total() - letters["N"])


@lru_cache(maxsize=4096)
def _signs(letters: frozenset[str]) -> list[str]:
    """Return what a column with these single letters suggests."""
    called = letters - {"N"}
    is_iupac = called <= IUPAC.keys() and bool(called & BASES)
    is_biallelic = is_iupac and len(set("".join(IUPAC[letter] for letter in called))) == 2
    signs = {
        "cross": called <= set("AHBU"),
        "cross, marked": called <= set("AHBU") and len(called - {"U"}) > 1 and letters & CROSS_MARKS,
        "two alleles": is_biallelic,
        "three genotypes": is_biallelic and len(called) == 3,
        "marked": is_iupac and letters - BASES,
    }
    return [sign for sign, holds in signs.items() if holds]


def _is_telling(call: Call, copies: int) -> bool:
    """N is an allele only beside a letter that is no base, as in NB."""
    return len(call) == copies and "." not in call and ("N" not in call or not set(call) <= {*BASES, "N"})


class CallSurvey:
    """Finds out whether a table holds calls, and in which spelling, by counting the columns that show each sign."""

    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.columns: Counter[str] = Counter()
        self.words: Counter[Spelling | None] = Counter()
        """The columns of words with two alleles that are no usual pairs. None counts all others that vary."""
        self.parents: Counter[str] = Counter()
        """Those of the columns that hold H and two other letters."""
        self.paired: dict[frozenset[str], bool] = {}

    def add(self, counts: Mapping[str, int]) -> None:
        self.columns["all"] += 1
        words = frozenset(counts)
        if len(words) > MOST_WORDS:
            self.words[None] += 1
            return
        if words not in self.paired:
            self.paired[words] = look_like_genotypes(words, self.options)
        self.columns["pairs"] += self.paired[words]
        self._add_words(counts, None if self.paired[words] else _copies(counts, self.options))
        self._add_letters(counts)

    def _add_words(self, counts: Mapping[str, int], copies: int | None) -> None:
        if copies is None:
            self.words[None] += 1
            return
        spelt = {word: _split(word.upper()) for word in counts if not is_missing(word, self.options)}
        alleles = _commonest_alleles(counts, {word: call for word, call in spelt.items() if _is_telling(call, copies)})
        spelling = Spelling(copies, alleles=alleles or "AB")
        share, calls = _within(counts, read_calls(counts, self.options, spelling), alleles)
        if len({tuple(sorted(call)) for call in calls.values() if call}) != 1:  # a constant column shows nothing
            self.words[spelling if len(alleles) == 2 and share >= NEARLY_ALL else None] += 1

    def _add_letters(self, counts: Mapping[str, int]) -> None:
        letters = set(_single_letters(counts, self.options))
        if not letters:
            return
        if "n" in map(fold, self.options.not_missing):
            letters.discard("N")
        signs = _signs(frozenset(letters))
        self.columns["marked"] += "marked" in signs or any("/" in word and len(word) == 3 for word in counts)
        if len(letters - {"N"}) > 1 and letters not in EVERYDAY:
            self.columns.update(["letters", *(sign for sign in signs if sign != "marked")])
            self.columns["bases"] += "two alleles" in signs or are_bases(counts, self.options)
            if "H" in letters and len(letters - CROSS_MARKS) == 2:
                self.parents["".join(sorted(letters - CROSS_MARKS))] += 1

    def has_bases(self) -> bool:
        """Tell whether the single letters are DNA, in which N is missing. In a protein it is asparagine."""
        columns = self.columns
        return 2 * columns["bases"] > columns["letters"] or 5 * columns["three genotypes"] > columns["letters"]

    def _letters(self) -> str | None:
        """Letters are calls only if the table shows a heterozygote or an N. Otherwise indicators lose nothing."""
        columns = self.columns
        if columns["cross, marked"] >= 2 and 2 * columns["cross"] > columns["letters"]:
            return "AB"
        for parents, count in self.parents.most_common(1):
            if count >= FEWEST_OF_OTHER_PARENTS and 2 * count > columns["letters"] and parents != "LM":  # low, medium
                return parents
        is_shown = columns["three genotypes"] or (columns["marked"] and columns["two alleles"] >= 2)
        return "iupac" if self.has_bases() and is_shown and columns["two alleles"] >= 0.7 * columns["bases"] else None

    def spelling(self) -> Spelling | None:
        for each, _ in self.words.most_common(2):
            alike = sum(count for other, count in self.words.items() if each and other and other.copies == each.copies)
            if alike >= 2 and 2 * alike > self.words.total():
                return each
        has_pairs = self.columns["pairs"] >= min(2, max(1, (self.columns["all"] - 1) / 2))
        return Spelling(letters=self._letters()) if has_pairs or self._letters() else None
