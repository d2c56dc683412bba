"""A model's weights for other tools."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catsis.errors import some
from catsis.io.allele_scale import DIPLOID
from catsis.io.chromosomes import HAPLOID, KNOWN_TO_PLINK, PLINK_CODES, UNPLACED, molecule
from catsis.io.store.store import Store
from catsis.io.writing.tsv import as_cell
from catsis.io.writing.whole_files import write_text
from catsis.models.model import Model, Predictor
from catsis.models.plink_ids import NO_ID, plink_chromosome, plink_ids

logger = logging.getLogger(__name__)
NOT_REPORTED = "NR"
BUILDS = {
    "GRCh38": r"(grch|hg|hs|b|build|ncbi)?38(dh?|d1)?",
    "GRCh37": r"(grch|hg|hs|b|build|ncbi|humang1kv|g1kv)?37(d5|lite)?|hg19",
    "NCBI36": r"(ncbi|b|build)?36|hg18",
    "NCBI35": r"(ncbi|b|build)?35|hg17",
    NOT_REPORTED: r"nr|na|unknown",
}
"""The PGS Catalog's names, with the usual spellings in lower case, without punctuation or a patch number."""


class Caution(NamedTuple):
    """What the user of an export must know, and the variants that it concerns."""

    text: str
    names: list[str]


def warn(cautions: Iterable[Caution]) -> None:
    """Say each thing once for all methods."""
    merged: dict[str, dict[str, None]] = {}
    for text, names in cautions:
        merged.setdefault(text, {}).update(dict.fromkeys(names))
    for text, distinct in merged.items():
        if distinct:
            logger.warning("%s: %s.", text, some(distinct, 20))


def _variants(model: Model) -> list[Predictor]:
    """Both formats weigh alleles. Part of a model would mislead, so one with other predictors exports no rows."""
    return model.predictors if all(each.effect_allele for each in model.predictors) else []


def _weight(model: Model, variant: Predictor, chromosome: str) -> str:
    """Return the weight of one copy. We count a haploid call as two; PLINK 2 does so on X, but not on Y and MT."""
    copies = 2 if chromosome in HAPLOID else 1
    per_copy = copies * (model.allele_scale or DIPLOID).per_copy
    return "\t".join(f"{per_copy * each:.12g}" for each in np.atleast_1d(variant.coefficient))


def _of_scale(path: Path, model: Model) -> Caution:
    scale = model.allele_scale or DIPLOID
    text = f"{path.name}: its weights are for each of {max(scale.ploidy, 2)} copies"
    if scale.none:
        text += f", and its sum lacks {scale.none:g} times the sum of the coefficients"
    differs = _variants(model) and (scale.none or scale.per_copy != 1)
    return Caution(f"{text}, as the model's scores are", [str(scale)] if differs else [])


def write_plink_weights(path: Path, model: Model, store: Store) -> list[Caution]:
    """For `plink2 --score FILE 1 2 3 header`. IDs are written as they are, or PLINK would miss them."""
    variants = _variants(model)
    found = plink_ids(variants, store)
    chromosomes = [plink_chromosome(each.chrom or "0", model.autosomes) for each in variants]
    headings = model.trait.presentation.named("weight", model.coefficients)
    lines = ["\t".join(["ID", "effect_allele", *("_".join(name.split()) for name in headings)])]
    for variant, ids, chromosome in zip(variants, found.ids, chromosomes, strict=True):
        lines += [f"{name}\t{variant.effect_allele}\t{_weight(model, variant, chromosome)}" for name in ids]
    write_text(path, "\n".join(lines) + "\n")

    placed = list(zip((each.name for each in variants), chromosomes, strict=True))
    return [
        _of_scale(path, model),
        Caution(
            f"{path.name}: add {found.flags} to `plink2 --score`, for the variants whose ID is missing or repeated",
            found.needing_flags,
        ),
        Caution(
            f"{path.name}: no flag lets PLINK tell these variants apart, so its sum lacks them. "
            "Give them IDs of their own, without spaces, and run again",
            found.unreachable,
        ),
        Caution(
            f"{path.name}: PLINK scores Y in males only, so give it the sexes (--psam or --update-sex). "
            "For other samples its sum lacks",
            [name for name, chromosome in placed if chromosome == "Y"],
        ),
        Caution(
            f"{path.name}: add --chr-set {model.autosomes}, or PLINK takes chromosomes 23 to 26 for X, Y, XY and MT",
            [name for name, chromosome in placed if chromosome in PLINK_CODES],
        ),
        Caution(
            f"{path.name}: add --allow-extra-chr, for the variants on chromosomes that PLINK does not know",
            [name for name, chromosome in placed if not KNOWN_TO_PLINK.fullmatch(chromosome)],
        ),
    ]


def catalog_build(text: str) -> str | None:
    """Return the PGS Catalog's name for a genome build, if it has one.

    >>> [catalog_build(text) for text in ("hg19", "GRCh38.p14", "b37", "mm10")]
    ['GRCh37', 'GRCh38', 'GRCh37', None]
    """
    plain = re.sub(r"[\s._-]", "", re.sub(r"[\s._-]?p\d+$|\.\d$", "", text.strip().lower()))
    return next((build for build, pattern in BUILDS.items() if re.fullmatch(pattern, plain)), None)


def _pgs_row(model: Model, variant: Predictor) -> str:
    chromosome = molecule(variant.chrom or UNPLACED, model.autosomes)
    name = "" if variant.id == NO_ID else variant.id
    if not chromosome or not variant.pos:
        place = [name or variant.name, "", ""]  # a row needs a name or a position
    elif KNOWN_TO_PLINK.fullmatch(chromosome):
        place = [name, chromosome, str(variant.pos)]
    else:
        place = [name, str(variant.chrom).removeprefix("chr"), str(variant.pos)]
    cells = [*place, variant.effect_allele or "", variant.other_allele or ""]
    return "\t".join([*map(as_cell, cells), _weight(model, variant, chromosome)])


def write_pgs(path: Path, model: Model, genome_build: str) -> list[Caution]:
    """The PGS Catalog's scoring file, format 2.0. It has room for one weight, and so no rows for several classes."""
    variants = [] if np.ndim(model.intercept) else _variants(model)
    build = catalog_build(genome_build)
    header = {
        "format_version": "2.0",
        "pgs_id": f"catsis_{model.method}",
        "pgs_name": f"catsis_{model.method}",
        "trait_reported": " ".join(model.response["column"].replace("=", " ").split()),
        "weight_type": "beta",
        "genome_build": build or NOT_REPORTED,
        "variants_number": len(variants),
    }
    lines = ["###PGS CATALOG SCORING FILE", *(f"#{key}={value}" for key, value in header.items())]
    if not build:
        lines.append(f"##Positions are on {genome_build}")
    if model.scale:
        lines.append(f"##Weights are on {model.scale}")
    lines.append("rsID\tchr_name\tchr_position\teffect_allele\tother_allele\teffect_weight")
    lines += [_pgs_row(model, each) for each in variants]
    write_text(path, "\n".join(lines) + "\n")
    reason = "as the PGS Catalog's tools know only human builds such as GRCh38, and not"
    return [] if build else [Caution(f"{path.name}: says {NOT_REPORTED}, {reason}", [genome_build])]
