"""The formats of predictors, and which one a file has. Cheap: the Snakefile imports it.

A format is a module in this package and an entry in `FORMATS`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.locate import COMPRESSED, glob_matches, suffix, unzipped, user_path
from catsis.io.text import first_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
SNIFFED_BYTES = 1 << 13
ROW_NAMES = re.compile(r"^\W*(Unnamed: 0|1|X1?|row\.?names)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Format:
    name: str
    """As `store.json` and the record of a run give it."""
    suffixes: Sequence[str]
    """In small letters, uncompressed. Where those of two formats fit, as `.hmp.txt` and `.txt`, the longer wins."""
    reader: str
    """`module.function` in this package, imported on demand. It turns a `ReadTask` into a `Source`."""
    companions: Sequence[Sequence[str]] = ()
    """For each file that must lie beside it, the suffixes that it may have, the usual one first."""
    leftovers: Sequence[str] = ()
    """The suffixes of indexes and logs that may lie beside it."""
    optional_companions: Sequence[Sequence[str]] = ()
    """Like `companions`, but read only where they exist."""
    header: str | None = None
    """A pattern for the line of column names, by which it is known under the suffix of an ordinary table."""
    takes_options: bool = False
    """Its reader heeds the config's `tables`."""


FORMATS = [
    Format("bed", [".bed"], "bed.read_bed", companions=[[".bim"], [".fam"]], leftovers=[".log", ".nosex", ".hh"]),
    Format("pgen", [".pgen"], "pgen.read_pgen", companions=[[".pvar", ".bim"], [".psam", ".fam"]]),
    Format("vcf", [".vcf"], "vcf.read_vcf", leftovers=[".tbi", ".csi"]),
    Format("bcf", [".bcf"], "bcf.read_bcf", leftovers=[".csi"]),
    Format("bgen", [".bgen"], "bgen.read_bgen", leftovers=[".bgi"], optional_companions=[[".sample", ".samples"]]),
    Format("gen", [".gen"], "gen.read_gen", companions=[[".sample", ".samples"]]),
    Format("ped", [".ped"], "ped.read_ped", companions=[[".map", ".info"]]),
    Format("tped", [".tped"], "tped.read_tped", companions=[[".tfam"]]),
    Format("raw", [".raw"], "raw.read_raw", takes_options=True),
    Format(
        "traw",
        [".traw"],
        "traw.read_traw",
        header=r"^\W*CHR\W+SNP\W+C\W?M\W+POS\W+COUNTED\W+ALT\b",
        takes_options=True,
    ),
    Format(
        "hapmap",
        [".hmp"],
        "hapmap.read_hapmap",
        header=r"^(?=.*\balleles\b)(?=.*\bstrand\b)(?=.*\bassembly\b)(?=.*\bcenter\b)(?=.*\bprot)",
        takes_options=True,
    ),
    Format(
        "illumina",
        [],
        "illumina.read_final_report",
        header=r"^(?=.*SNP[ ._]Name)(?=.*Sample[ ._](ID|Name))(?=.*Allele1)",
        takes_options=True,
    ),
    Format("rtab", [".rtab"], "pangenome.read_rtab", takes_options=True),
    Format("roary", [], "pangenome.read_roary", header=r"^\W*Gene\W+Non.unique.Gene.name", takes_options=True),
    Format("table", [*TEXT_SUFFIXES, ".xlsx", ".parquet"], "predictor_table.read_table", takes_options=True),
]


def find_format(path: Path) -> Format | None:
    """Tell a file's format by its name and, if that is any table's, by its header. The file need not exist."""
    ending = "".join(unzipped(path).suffixes).lower()
    fitting = {own: each for each in FORMATS for own in each.suffixes if ending.endswith(own)}
    if not fitting:
        return None
    longest = max(fitting, key=len)
    if longest in TEXT_SUFFIXES and path.is_file():
        return _by_header(path) or fitting[longest]
    return fitting[longest]


def _by_header(path: Path) -> Format | None:
    lines = [ROW_NAMES.sub("", " ".join(line.split())) for line in first_text(path, SNIFFED_BYTES).splitlines()]
    fitting = (each for each in FORMATS for line in lines if each.header and re.match(each.header, line, re.IGNORECASE))
    return next(fitting, None)


def has_format(path: Path, name: str) -> bool:
    found = find_format(path)
    return found is not None and found.name == name


def file_format(path: Path) -> Format:
    found = find_format(path)
    if found is None:
        known = ", ".join(ending for each in FORMATS for ending in each.suffixes)
        raise CatsisError(
            f"{path}: cannot tell the format from the name. Give a file that ends in {known} "
            "(text may be compressed by gzip, bzip2, xz or zstd). "
            "`plink2 --make-bed` converts most other genotype formats."
        )
    return found


def companions(path: Path) -> list[Path]:
    """Return the variant and sample lists that belong to `path`; for a missing one, its usual name."""
    found = find_format(path)
    if found is None:
        return []
    optional = [_companion(path, endings) for endings in found.optional_companions]
    return [_companion(path, endings) for endings in found.companions] + [each for each in optional if each.exists()]


def _companion(path: Path, endings: Sequence[str]) -> Path:
    candidates = [unzipped(path).with_suffix(ending + packing) for ending in endings for packing in ("", *COMPRESSED)]
    return next((candidate for candidate in candidates if candidate.exists()), candidates[0])


def _with_prefix(prefix: Path) -> Path | None:
    """PLINK users name a set of files by what their names share."""
    endings = [ending for each in FORMATS if each.companions for ending in each.suffixes]
    candidates = (Path(f"{prefix}{ending}") for ending in endings)
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def _matches(pattern: str) -> list[Path]:
    path = user_path(pattern)
    side_suffixes = {ending for each in FORMATS for endings in (*each.companions, each.leftovers) for ending in endings}
    is_side_file = suffix(path) in side_suffixes
    if path.is_file() and not is_side_file:
        return [path]
    main_file = _with_prefix(unzipped(path).with_suffix("") if is_side_file else path)
    if main_file:
        return [main_file]
    return [match for match in glob_matches(path) if suffix(match) not in side_suffixes] or [path]


def predictor_files(patterns: Sequence[str]) -> list[Path]:
    """Expand files, PLINK prefixes and globs. A pattern without a match is kept, for `require` to report."""
    return [path for pattern in patterns for path in _matches(pattern)]
