"""A model's weights for other tools."""

from pathlib import Path

from catsis.files.output import as_cell, write_table, write_text
from catsis.models.model import Model


def _variants(model: Model) -> list[dict]:
    """Both formats weigh alleles. Part of a model would mislead, so one with other predictors exports no rows."""
    return model.predictors if all(each["effect_allele"] for each in model.predictors) else []


def write_plink_weights(path: Path, model: Model) -> None:
    """For `plink2 --score FILE 1 2 3 header cols=+scoresums`."""
    keys = {"ID": "name", "effect_allele": "effect_allele", "weight": "coefficient"}
    write_table(path, {column: [each[key] for each in _variants(model)] for column, key in keys.items()})


def write_pgs(path: Path, model: Model, genome_build: str) -> None:
    """The PGS Catalog's scoring file, format 2.0."""
    variants = _variants(model)
    header = {
        "format_version": "2.0",
        "pgs_id": f"catsis_{model.method}",
        "pgs_name": f"catsis_{model.method}",
        "trait_reported": model.response["column"].replace("=", " "),
        "weight_type": "beta",
        "genome_build": genome_build,
        "variants_number": len(variants),
    }
    lines = ["###PGS CATALOG SCORING FILE", *(f"#{key}={value}" for key, value in header.items())]
    lines.append("rsID\tchr_name\tchr_position\teffect_allele\tother_allele\teffect_weight")
    for each in variants:
        site = [each["chrom"].removeprefix("chr"), str(each["pos"])] if each["pos"] else ["", ""]
        cells = [each["id"] if each["id"] != "." else "", *site, each["effect_allele"], each["other_allele"] or ""]
        lines.append("\t".join([*map(as_cell, cells), f"{each['coefficient']:.12g}"]))
    write_text(path, "\n".join(lines) + "\n")
