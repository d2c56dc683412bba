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
from catsis.io.labels import GENETIC
from catsis.io.store.contents import StoreContents
from catsis.io.writing.whole_files import whole

logger = logging.getLogger(__name__)
MISSING = "#NA"
NUMBERED = {"X": "23", "Y": "24", "MT": "25"}
"""The format's codes. Its MT is not PLINK's."""
ALLOWED = frozenset(map(str, range(1, 26)))
HUMAN_CONTIG = re.compile(r"GL000\d{3}|KI27\d{4}|hs37d5|HLA-|HSCHR|_hap\d", re.IGNORECASE)
SMALLEST_P = 1e-300
BASES = "[ACGT]+"
COLUMNS = {
    "predictor": str,
    "chrom": str,
    "pos": float,
    "effect_allele": str,
    "other_allele": str,
    "effect": float,
    "se": float,
    "neg_log10_p": float,
}
ROWS_AT_ONCE = 200_000


def _chromosome(name: str, autosomes: int | None) -> str:
    """The codes of X, Y and MT stand for autosomes in some species, and those keep the letters."""
    standard = molecule(name, autosomes)
    if standard in NUMBERED:
        return standard if autosomes else NUMBERED[standard]
    return standard if standard == UNPLACED or standard.isdecimal() else name.replace('"', "")


def _contigs(contents: StoreContents) -> list[str]:
    """Return a human cohort's sequences that the format has no number for. Other species keep their own names."""
    codes = {name: _chromosome(name, contents.autosomes) for name in contents.chromosomes}
    is_human = not contents.autosomes and ("22" in codes.values() or any(map(HUMAN_CONTIG.search, codes)))
    return [name for name, code in codes.items() if is_human and code != UNPLACED and code not in ALLOWED]


def _errors(effects: Floats, se: Floats, neg_log10_p: Floats) -> Floats:
    """A meta-analysis reads only beta and its error. Where the saddlepoint raised p, the error grows to match.

    Firth's log-odds are not 0 where the score is, so a z below 1 says nothing of their error.
    """
    z = -ndtri_exp(-neg_log10_p * np.log(10) - np.log(2))
    return np.maximum(se, np.abs(effects) / np.maximum(z, 1))


def _rows(scan: pd.DataFrame, frequencies: Floats, called: Ints, contents: StoreContents) -> pd.DataFrame:
    names = {name: _chromosome(name, contents.autosomes) for name in scan["chrom"].unique()}
    per_copy = (contents.allele_scale or DIPLOID).per_copy
    evidence = scan["neg_log10_p"].to_numpy()
    table = pd.DataFrame(
        {
            "chromosome": scan["chrom"].map(names),
            "base_pair_location": scan["pos"].fillna(0).astype(np.int64),
            "effect_allele": scan["effect_allele"].str.upper(),
            "other_allele": scan["other_allele"].str.upper(),
            "beta": per_copy * scan["effect"],
            "standard_error": per_copy * _errors(scan["effect"].to_numpy(), scan["se"].to_numpy(), evidence),
            "effect_allele_frequency": frequencies,
            "p_value": np.maximum(10**-evidence, SMALLEST_P),
            "rsid": scan["predictor"].where(scan["predictor"].str.fullmatch(r"rs\d+"), MISSING),
            "n": called,
        }
    )
    is_placed = (
        (table["chromosome"] != UNPLACED) & (table["base_pair_location"] > 0) & (contents.position_unit != GENETIC)
    )
    has_bases = table["effect_allele"].str.fullmatch(BASES) & table["other_allele"].str.fullmatch(BASES)
    return table[is_placed & has_bases & np.isfinite(evidence) & np.isfinite(frequencies)]


def write_ssf(path: Path, scores: Path, frequencies: Floats, called: Ints, contents: StoreContents) -> int:
    """Write the rows of `mixed/scores.tsv` that the format can hold, and return how many those are."""
    absent = {name: ["NA"] for name, kind in COLUMNS.items() if kind is float}
    chunks = pd.read_csv(
        scores,
        sep="\t",
        usecols=list(COLUMNS),
        dtype=COLUMNS,
        keep_default_na=False,
        na_values=absent,
        chunksize=ROWS_AT_ONCE,
    )
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    contigs = _contigs(contents)
    on_contigs = 0
    written = 0
    with whole(path) as scratch, scratch.open("wb") as raw, igzip.GzipFile("", "wb", fileobj=raw, mtime=0) as file:
        for number, scan in enumerate(chunks):
            is_on_contig = scan["chrom"].isin(contigs)
            on_contigs += int(is_on_contig.sum())
            table = _rows(scan, frequencies[scan.index], called[scan.index], contents)
            table = table[~is_on_contig[table.index]]
            if not number:
                file.write(("\t".join(table) + "\n").encode())
            short = table.astype({"effect_allele_frequency": np.float32})
            pyarrow.csv.write_csv(pa.Table.from_pandas(short, preserve_index=False), file, options)
            written += len(table)
    if on_contigs:
        logger.info(
            "%s: left out %s variant(s) on %s, as GWAS-SSF allows chromosomes 1 to 25 only.",
            path.name,
            f"{on_contigs:,}",
            some(contigs, 3),
        )
    return written
