"""The scan in the GWAS Catalog's summary statistics format, GWAS-SSF."""

import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from isal import igzip
from scipy.special import ndtri_exp

from catsis.arrays import Floats, Ints
from catsis.errors import some
from catsis.io.allele_scale import DIPLOID
from catsis.io.chromosomes import UNPLACED, molecule
from catsis.io.store.contents import StoreContents
from catsis.io.writing.whole_files import whole
from catsis.parallel import spans

logger = logging.getLogger(__name__)
MISSING = "#NA"
NUMBERED = {"X": "23", "Y": "24", "MT": "25"}
"""The format's codes. Its MT is not PLINK's."""
ALLOWED = frozenset(map(str, range(1, 26)))
HUMAN_CONTIG = re.compile(r"GL000\d{3}|KI27\d{4}|hs37d5|HLA-|HSCHR|_hap\d", re.IGNORECASE)
SMALLEST_P = 1e-300
BASES = "[ACGT]+"
ROWS_AT_ONCE = 200_000


def _chromosome(name: str, autosomes: int | None) -> str:
    """The codes of X, Y and MT stand for autosomes in some species, and those keep the letters."""
    standard = molecule(name, autosomes)
    if standard in NUMBERED:
        return standard if autosomes else NUMBERED[standard]
    return standard if standard == UNPLACED or standard.isdecimal() else name.replace('"', "")


def is_human(contents: StoreContents) -> bool:
    """Go by the chromosomes: the autosomes end at 22, or there are contigs of a human assembly."""
    codes = [_chromosome(name, contents.autosomes) for name in contents.chromosomes]
    return not contents.autosomes and ("22" in codes or any(map(HUMAN_CONTIG.search, contents.chromosomes)))


def _contigs(contents: StoreContents) -> list[str]:
    """Return a human cohort's sequences that the format has no number for. Other species keep their own names."""
    names = contents.chromosomes if is_human(contents) else []
    return [name for name in names if _chromosome(name, None) not in ALLOWED | {UNPLACED}]


def _errors(effects: Floats, se: Floats, neg_log10_p: Floats) -> Floats:
    """A meta-analysis reads only beta and its error. Where the saddlepoint raised p, the error grows to match.

    Firth's log-odds are not 0 where the score is, so a z below 1 says nothing of their error.
    """
    z = -ndtri_exp(-neg_log10_p * np.log(10) - np.log(2))
    return np.maximum(se, np.abs(effects) / np.maximum(z, 1))


def _rows(scan: pd.DataFrame, contents: StoreContents) -> pd.DataFrame:
    """Return the rows that the format can hold, in its columns."""
    names = {name: _chromosome(name, contents.autosomes) for name in scan["chrom"].unique()}
    per_copy = (contents.allele_scale or DIPLOID).per_copy
    neg_log10_p = scan["neg_log10_p"].to_numpy()
    table = pd.DataFrame(
        {
            "chromosome": scan["chrom"].astype(str).map(names),
            "base_pair_location": scan["bp"],
            "effect_allele": scan["effect_allele"].str.upper(),
            "other_allele": scan["other_allele"].str.upper(),
            "beta": per_copy * scan["effect"],
            "standard_error": per_copy * _errors(scan["effect"].to_numpy(), scan["se"].to_numpy(), neg_log10_p),
            "effect_allele_frequency": scan["frequency"].astype(np.float32),
            "p_value": np.maximum(10.0**-neg_log10_p, SMALLEST_P),
            "rsid": scan["predictor"].where(scan["predictor"].str.fullmatch(r"rs\d+"), MISSING),
            "n": scan["n"],
        }
    )
    is_placed = (table["chromosome"] != UNPLACED) & (scan["bp"] > 0)
    has_bases = table["effect_allele"].str.fullmatch(BASES) & table["other_allele"].str.fullmatch(BASES)
    return table[is_placed & has_bases & np.isfinite(neg_log10_p) & np.isfinite(scan["frequency"])]


def write_ssf(path: Path, scan: pd.DataFrame, frequencies: Floats, called: Ints, contents: StoreContents) -> int:
    """Write the rows that the format can hold, and return how many those are.

    `scan` is rows of `Store.variants`, with the columns `effect`, `se` and `neg_log10_p`.
    """
    contigs = _contigs(contents)
    on_contig = scan["chrom"].isin(contigs)
    if on_contig.any():
        left_out = f"{on_contig.sum():,} variant(s) on {some(contigs, 3)}"
        logger.info("%s: left out %s, as GWAS-SSF allows chromosomes 1 to 25 only.", path.name, left_out)
    scan = scan.assign(frequency=frequencies, n=called)[~on_contig]
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    written = 0
    with whole(path) as scratch, scratch.open("wb") as raw, igzip.GzipFile("", "wb", fileobj=raw, mtime=0) as file:
        file.write("\t".join(_rows(scan[:0], contents)).encode() + b"\n")
        for span in spans(len(scan), ROWS_AT_ONCE):
            table = _rows(scan.iloc[span], contents)
            pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)
            written += len(table)
    return written
