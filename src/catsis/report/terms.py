"""The words that differ between genotypes and other predictors."""

from typing import NamedTuple


class Terms(NamedTuple):
    locus: str
    loci: str
    lead: str
    linked: str
    correlation: str
    heritability: str
    background: str
    matrix: str
    matrix_in_full: str
    inflation: str
    ancestry: str
    structure: str


GENETIC_TERMS = Terms(
    locus="locus",
    loci="loci",
    lead="lead variant",
    linked="in LD",
    correlation="LD",
    heritability="heritability",
    background="polygenic background",
    matrix="GRM",
    matrix_in_full="genetic relationship matrix (GRM)",
    inflation="genomic inflation",
    ancestry="ancestry",
    structure="Batches, ploidy or ancestry",
)
PLAIN_TERMS = Terms(
    locus="signal",
    loci="signals",
    lead="lead predictor",
    linked="correlated",
    correlation="correlation",
    heritability="explained variance",
    background="background of small effects",
    matrix="similarity matrix",
    matrix_in_full="matrix of similarities between samples",
    inflation="inflation",
    ancestry="hidden structure",
    structure="Batches or hidden structure",
)


def terms_for(is_genetic: bool) -> Terms:
    return GENETIC_TERMS if is_genetic else PLAIN_TERMS
