"""Sex and ploidy as users write them, and where their labels are not enough."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from confounded import ploidy, sex, write
from helpers import frame, ingest

from catsis.errors import CatsisError

RNG = np.random.default_rng(0)
CROSS = sex(RNG, 400, 100)
IS_MALE = CROSS.shift == 1
NOISE = RNG.normal(size=400).round(3)
Y = 3 * IS_MALE + NOISE


def roster_with(folder, words, y=Y, fam=None):
    cohort = write(folder, replace(CROSS, columns={"sex": words}), y)
    if fam is not None:
        Path(folder / "cohort.fam").write_text("".join(f"s{i} s{i} 0 0 {code} -9\n" for i, code in enumerate(fam)))
    return ingest(folder, **cohort)[1]


@pytest.mark.parametrize("words", [("M", "F"), ("M", "W"), ("H", "F"), ("bull", "cow"), (1, 2), (1, 0), ("Male", "f")])
def test_any_two_words_are_two_sexes(tmp_path, words):
    (row,) = roster_with(tmp_path, np.where(IS_MALE, *words)).cohort.covariates
    assert abs(np.corrcoef(row, IS_MALE)[0, 1]) == pytest.approx(1)


@pytest.mark.parametrize("is_unknown", [np.arange(400) < 160, ~IS_MALE], ids=["many", "one sex"])
def test_unknown_sexes_stop_the_run_only_where_they_would_make_a_locus(tmp_path, is_unknown):
    words = np.where(is_unknown, "U", np.where(IS_MALE, "M", "F"))
    with pytest.raises(CatsisError, match=f"{is_unknown.sum()} of 400 samples have no sex"):
        roster_with(tmp_path, words)
    assert roster_with(tmp_path, words, NOISE).cohort.n == 400


def test_the_fam_fills_in_for_the_phenotypes_and_must_agree_with_them(tmp_path):
    words = np.where(np.arange(400) < 160, "NA", np.where(IS_MALE, "M", "F"))
    assert roster_with(tmp_path, words, fam=2 - IS_MALE).cohort.covariates[0].tolist() == (~IS_MALE).tolist()
    with pytest.raises(CatsisError, match="give another sex for 240 of 400 samples"):
        roster_with(tmp_path, words, fam=1 + IS_MALE)


def test_a_tables_diploids_must_count_shares_beside_its_tetraploids(tmp_path):
    design = ploidy(np.random.default_rng(1), 400, 100)
    labels = frame(design.x[:0]).assign(y=Y, ploidy=np.where(design.ploidy == 2, "diploid", "4x"))
    labels.to_csv(tmp_path / "y.csv", index=False)

    def read(x):
        frame(x).to_csv(tmp_path / "x.csv", index=False)
        return ingest(tmp_path, tmp_path / "x.csv", phenotypes=str(tmp_path / "y.csv"), response="y", ploidy=4)[1]

    assert [term["name"] for term in read(2 * design.x).terms] == ["ploidy=4"]
    with pytest.raises(CatsisError, match="ploidy 2 count their own copies"):
        read(design.x * design.ploidy / 2)
