"""Writers of the layouts with a row for each variant. A count is of A, against G, as in `helpers.variants`."""

from pathlib import Path

import numpy as np
from helpers import variants

HAPMAP = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
TWO_LETTERS = {0: "GG", 1: "AG", 2: "AA", None: "NN"}
ONE_LETTER = {0: "G", 1: "R", 2: "A", None: "N"}
COUNTS = {0: "0", 1: "1", 2: "2", None: "NA"}
ROARY = [
    *["Gene", "Non-unique Gene name", "Annotation", "No. isolates", "No. sequences", "Avg sequences per isolate"],
    *["Genome Fragment", "Order within Fragment", "Accessory Fragment", "Accessory Order with Fragment", "QC"],
    *["Min group size nuc", "Max group size nuc", "Avg group size nuc"],
]


def ids(x):
    return [f"s{i}" for i in range(x.shape[1])]


def spelt(row, words):
    return [words[None if np.isnan(value) else value] for value in row]


def write_rows(path, rows, delimiter="\t"):
    Path(path).write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows))
    return path


def _sites(x):
    return zip(variants(len(x)).itertuples(), x, strict=True)


def write_hapmap(path, x, words=TWO_LETTERS, alleles="G/A", delimiter="\t"):
    rows = [[site.id, alleles, site.chrom, site.pos, "+", *["NA"] * 6, *spelt(row, words)] for site, row in _sites(x)]
    return write_rows(path, [[*HAPMAP.split(), *ids(x)], *rows], delimiter)


def write_tped(path, x):
    words = {0: "G G", 1: "A G", 2: "A A", None: "0 0"}
    write_rows(Path(path).with_suffix(".tfam"), [[name, name, 0, 0, 0, -9] for name in ids(x)])
    return write_rows(path, [[site.chrom, site.id, 0, site.pos, *spelt(row, words)] for site, row in _sites(x)], " ")


def write_traw(path, x):
    rows = [[site.chrom, site.id, 0, site.pos, "A", "G", *spelt(row, COUNTS)] for site, row in _sites(x)]
    return write_rows(path, [["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT", *(f"0_{name}" for name in ids(x))], *rows])


def final_report(x, by_sample=True):
    words = {0: "GG", 1: "AG", 2: "AA", None: "--"}
    calls = [
        (sample, [site.id, f"s{sample}", *call, site.chrom, site.pos, 0.9])
        for site, row in _sites(x)
        for sample, call in enumerate(spelt(row, words))
    ]
    if by_sample:
        calls.sort(key=lambda call: call[0])
    above = [["[Header]"], ["GSGT Version", "2.0.4"], ["Num SNPs", len(x)], ["Num Samples", x.shape[1]], ["[Data]"]]
    header = ["SNP Name", "Sample ID", "Allele1 - Top", "Allele2 - Top", "Chr", "Position", "GC Score"]
    return [*above, header, *(row for _, row in calls)]


def write_final_report(path, x):
    return write_rows(path, final_report(x))


def write_turned(path, x, words=TWO_LETTERS):
    rows = [[site.id, site.chrom, site.pos, "G", "A", *spelt(row, words)] for site, row in _sites(x)]
    return write_rows(path, [["marker", "chr", "position", "ref", "alt", *ids(x)], *rows])


def write_rtab(path, x):
    return write_rows(path, [["Gene", *ids(x)], *([site.id, *spelt(row, COUNTS)] for site, row in _sites(x))])


def write_roary(path, x, describing=14):
    """Panaroo's has three describing columns."""
    rows = [[*ROARY[:describing], *ids(x)]]
    for site, row in _sites(x):
        tags = [f"S{i}_001\tS{i}_002" if present else "" for i, present in enumerate(row)]
        rows.append([site.id, "", "a protein, putative", *["7"] * (describing - 3), *tags])
    return write_rows(path, [[f'"{cell}"' for cell in row] for row in rows], ",")
