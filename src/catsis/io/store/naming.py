"""Names for the predictors whose ID is missing, or not theirs alone."""

import logging

from catsis.io.labels import NA, Label
from catsis.io.store.store import Store
from catsis.io.store.writer import label_lines
from catsis.io.writing.whole_files import whole

logger = logging.getLogger(__name__)


def _site_name(label: Label) -> str:
    parts = [part for part in (label.chrom, label.pos, label.other_allele, label.effect_allele) if part != NA]
    if label.predictor not in (".", ""):
        parts.insert(0, label.predictor)
    return ":".join(parts) or "."


def name_by_site(store: Store, wanted: set[int]) -> dict[int, str]:
    """Rewrite the labels of those predictors, and return the IDs that they had."""
    taken = {own for row, (_, own) in enumerate(store.all_labels()) if row not in wanted and ":" in own}
    renamed = {}
    with whole(store.folder / "predictors.tsv") as scratch, scratch.open("wb") as file:
        for row, (label, own) in enumerate(store.all_labels()):
            if row in wanted:
                name = _site_name(label)
                if name in taken:
                    name = f"{name}#{row + 1}"
                taken.add(name)
                renamed[row] = own
                label = label._replace(predictor=name)
            file.write(label_lines([label]))
    logger.info("%s predictors had a repeated or missing ID, and are named by position and alleles too.", len(renamed))
    return renamed
