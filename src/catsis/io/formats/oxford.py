"""What BGEN and .gen share: the .sample file, and how a variant is named."""

import logging
from dataclasses import replace
from pathlib import Path

from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.sample_files import read_sample_file
from catsis.io.tables.samples import Samples

logger = logging.getLogger(__name__)
UNKNOWN = ("", ".", "---", "NA")


def site(rsid: str, variant_id: str, chrom: str, pos: str) -> tuple[str, str, str]:
    name = next((name for name in (rsid, variant_id) if name not in UNKNOWN), ".")
    return name, "0" if chrom in UNKNOWN else chrom, pos


def read_samples(path: Path, options: TableOptions) -> Samples:
    """PLINK writes the family in ID_1 and the sample in ID_2. For QCTOOL, ID_1 is the sample and ID_2 is anything."""
    samples = read_sample_file(path, options)
    first = samples.families
    if not first or not len(set(samples.ids)) < len(set(first)) == len(first):
        return samples
    logger.info("%s: took ID_1 for the sample IDs, as it is unique and ID_2 is not.", path)
    return replace(samples, ids=first, families=None)
