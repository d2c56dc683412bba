"""`catsis predict` counts the model's own allele however it is spelt, and nothing that only looks like it."""

import json

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, genotypes, read_store, result, run, variants, write_bed, write_vcf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from predicting import INTERCEPT, bed, model_of, predicted, trained_on, vcf

from catsis.io.formats.convert import convert
from catsis.prediction.alleles import Pair

WRITERS = {"vcf": vcf, "bed": bed}
SNV = "vcf 1 40 rs4 A G"
SNV_IN_BED = "bed 1 40 rs4 A G"
COUNTS_REF = "bed 1 40 rs4 G A"
INSERTION = "vcf 1 40 rs4 A AT"
DELETION = "vcf 1 40 rs4 AT A"


def cohort(path, text):
    """The text is a format and its records, with semicolons between them."""
    kind, records = text.split(maxsplit=1)
    return WRITERS[kind](path.with_suffix(f".{kind}"), *records.split(";"))


def train(folder, text):
    call = " 0/1" if text.startswith("vcf") else " 1"
    return trained_on(cohort(folder / "train", text.replace(";", f"{call};") + call))


def copies(model, new, *words):
    """Return the copies that a model of one weight of 1 counted, None where it imputed, and its report's row."""
    table = predicted(model, new, "--min-overlap", 0, *words)
    assert_allclose(table["log_odds"][table["imputed"] == 1], INTERCEPT + 0.625)
    counted = [None if row.imputed else row.log_odds - INTERCEPT for row in table.itertuples()]
    return counted, pd.read_csv(new.with_name("out.matches.tsv"), sep="\t").iloc[0]


@pytest.mark.parametrize(
    ("trained", "new", "expected"),
    [
        # Third alleles.
        (COUNTS_REF, "vcf 1 40 rs4 A G,C 0/0 1/1 2/2 0/2 1/2 ./.", [2, 0, 0, 1, 0, None]),
        (COUNTS_REF, "vcf 1 40 . A C 0/0 0/0 1/1 0/1; 1 40 . A G 0/0 1/1 0/0 0/0", [2, 0, 0, 1]),
        (COUNTS_REF, "vcf 1 40 a A G 0/0 0/1; 1 90 b C T 0/0 0/0; 1 40 c A C 0/1 0/1", [1, 0]),
        (COUNTS_REF, "bed 1 40 a A G 0 2 0 0; 1 40 b A C 0 nan 1 nan", [2, 0, 1, None]),
        (COUNTS_REF, "bed 1 40 a A G 0 1 0; 1 40 b C A 2 1 0", [2, 0, 0]),
        (COUNTS_REF, "bed 1 40 a A G 0 1 2; 1 40 b A G 0 1 2", [2, 1, 0]),
        (COUNTS_REF, "vcf 1 40 . A G,* 0/0 0/2 1/2", [2, 1, 0]),
        (COUNTS_REF, "vcf 1 40 . A G,AT 0/0 0/2 1/2", [2, 1, 0]),
        (COUNTS_REF, "vcf 1 40 rs4 A G 0/0 0/1; 1 40 rs9 A AT 1/1 0/1", [2, 1]),
        (COUNTS_REF, "vcf 1 40 . T C,G 0/0 0/1 0/2", [2, 1, 1]),
        (COUNTS_REF, "vcf 1 77 rs4 A G 0/0 0/1; 1 77 . A C 0/1 0/0", [1, 1]),
        (COUNTS_REF, "vcf 1 40 . A G 0/0/0/0 0/1/1/1", [2, 0.5]),
        (SNV, "vcf 1 40 . A C,G 0/1 1/2 2/2", [0, 1, 2]),
        (SNV, "vcf 1 40 . C A,G 0/1 1/2 2/2", [0, 1, 2]),
        # Padding.
        (SNV, "vcf 1 40 . ATT GTT,A 0/1 1/1 0/2", [1, 2, 0]),
        (SNV, "vcf 1 38 . CCAT CCGT 0/1 1/1", [1, 2]),
        (COUNTS_REF, "vcf 1 39 . CAT CGT,CCT,CAA 0/1 0/2 0/3", [1, 1, 2]),
        ("vcf 1 39 . CAT CGT", "vcf 1 40 . A G 0/1 1/1", [1, 2]),
        ("vcf 1 39 . CAT CGT", "bed 1 40 . C T 0 2", [2, 0]),
        (INSERTION, "vcf 1 39 . CATG CATTG,C 0/1 1/1 2/2", [1, 2, 0]),
        (INSERTION, "vcf 1 41 . G TG 0/1", [1]),
        (DELETION, "vcf 1 40 . ATT AT,A 0/1 2/2", [1, 0]),
        (DELETION, "vcf 1 40 . at a 0/1", [1]),
        (INSERTION, "vcf 1 77 rs4 AG ATG 0/1", [1]),
        (INSERTION, "vcf 1 40 . AT A 1/1; 1 40 . A AT 0/1", [1]),
        # Reference blocks.
        (SNV, "vcf 1 40 . A <NON_REF> 0/0 ./. 0/1", [0, None, None]),
        (SNV, "vcf 1 40 . A <*> 0/0 0", [0, 0]),
        (SNV, "vcf 1 40 . A . 0/0 ./.", [0, None]),
        (SNV, "vcf 1 40 . A G,<NON_REF> 0/1 0/2", [1, 0]),
        (SNV, "vcf 1 40 . A C,<NON_REF> 0/1 1/1 0/2", [0, 0, None]),
        (SNV, "vcf 1 10 . C <NON_REF> END=40 0/0:9 0/0:0 ./.:3", [0, None, None]),
        (SNV, "vcf chr1 10 . C . END=400 0/0", [0]),
        (SNV, "vcf 1 77 rs4 A <NON_REF> 0/0", [0]),
        (SNV, "vcf 1 40 . G <NON_REF> 0/0", [2]),
        (COUNTS_REF, "vcf 1 40 . A <NON_REF> END=50 0/0 ./.", [2, None]),
        (COUNTS_REF, "vcf 1 40 . A C,<NON_REF> 0/0 0/1 1/1 0/2", [2, 1, 0, None]),
        (COUNTS_REF, "vcf 1 40 . A G,<NON_REF> 0/1 0/2", [1, 1]),
        (DELETION, "vcf 1 40 . A . 0/0", [0]),
        (DELETION, "vcf 1 40 . A <NON_REF> END=50 0/0", [0]),
        (INSERTION, "vcf 1 40 . AT A,<NON_REF> 0/1", [0]),
        # Look-alikes.
        (SNV, "vcf 1 10 . C <NON_REF> END=39 0/0; 1 41 . C <NON_REF> END=90 0/0", [None]),
        (SNV, "vcf 2 10 . C <NON_REF> END=90 0/0", [None]),
        (SNV, "vcf 1 10 . C <DEL> END=90 0/0", [None]),
        (SNV, "vcf 1 40 . C <NON_REF> END=90 0/0", [None]),
        (SNV, "vcf 1 40 . AT GC,<NON_REF> 1/1", [None]),
        (SNV, "vcf 1 40 . A C,T 0/1", [None]),
        (SNV, "vcf 1 40 . TA TG 0/1", [None]),
        (SNV, "vcf 2 40 rs4 A G 0/1", [None]),
        (SNV, "vcf X 40 rs4 A G 0/1", [None]),
        (SNV, "vcf 1 50 rs4 A G 0/1; 1 60 rs4 A G 0/1", [None]),
        (INSERTION, "vcf 1 40 rs99 AT A 0/0 0/1", [None, None]),
        (INSERTION, "vcf 1 40 rs4 AT A 0/0", [None]),
        (INSERTION, "vcf 1 39 . CAT CA 0/0", [None]),
        (INSERTION, "vcf 1 40 rs4 T TA 0/1", [None]),
        (INSERTION, "vcf 1 40 rs4 T AT 0/1", [None]),
        ("bed 1 40 rs4 A AT", "vcf 1 40 rs99 AT A 0/0", [None]),
        # Chromosome 23 of another species.
        ("vcf X 40 . A G", "vcf 23 40 . A G 1/1; X 40 . A G 0/1", [1]),
        ("vcf 23 40 . A G; X 9 . A G", "vcf X 40 . A G 1/1; 23 40 . A G 0/1", [1]),
        ("vcf 23 40 . A G; 29 9 . A G", "vcf 23 40 . A G 0/1", [1]),
        ("vcf 23 40 v A G; 29 9 . A G", "vcf X 40 v A G 0/1", [None]),
        ("vcf X 40 v A G", "vcf 23 40 v A G 0/1; 29 9 . A G 0/1", [None]),
    ],
)
def test_the_models_own_allele_is_counted(tmp_path, trained, new, expected):
    counted, report = copies(train(tmp_path, trained), cohort(tmp_path / "new", new))
    assert counted == expected
    assert not report["ambiguous"]


@pytest.mark.parametrize(
    "names",
    [
        ("1", "chr1", "CHR01", "Chr_1", "NC_000001.11", "CM000663.2"),
        ("X", "23", "chrX", "x", "XY", "25", "PAR1", "chrPAR2", "NC_000023.10"),
        ("24", "Y", "chrY", "NC_000024.10"),
        ("chrM", "26", "M", "MT", "chrMt", "NC_012920.1"),
    ],
)
def test_any_name_of_a_chromosome(tmp_path, names):
    model = train(tmp_path, f"vcf {names[0]} 100000 . A G")
    for name in names:
        new = vcf(tmp_path / "new.vcf", "2 100000 . A G 1/1 1/1 0/0", f"{name} 100000 . A G 0/0 0/1 1/1")
        assert copies(model, new)[0] == [0, 1, 2], name


@pytest.mark.parametrize(
    ("trained", "new", "expected", "warning"),
    [
        ("vcf 1 40 . A T", "vcf 1 40 . A T 0/1", 1, "1 matched"),
        ("bed 1 40 . A AT", "vcf 1 40 . AT A 0/0", 2, "ambiguous indels"),
        (INSERTION, "bed 1 40 rs4 AT A 0", 2, "ambiguous indels"),
        ("bed 1 40 . A AT", "vcf 1 40 . AT A 1/1; 1 40 . A AT 0/1", 1, "ambiguous indels"),
        ("bed 1 40 rs4 AT A", "vcf 1 40 rs99 AT A 1/1; 1 40 rs4 A AT 0/1", 1, "ambiguous indels"),
        (SNV_IN_BED, "vcf 1 10 . C <NON_REF> END=90 0/0", 0, "lie in reference blocks"),
    ],
)
def test_doubtful_matches_are_marked_and_can_be_dropped(tmp_path, capsys, trained, new, expected, warning):
    model = train(tmp_path, trained)
    path = cohort(tmp_path / "new", new)
    counted, report = copies(model, path)
    assert (counted, report["ambiguous"]) == ([expected], True)
    assert warning in capsys.readouterr().out
    counted, report = copies(model, path, "--ambiguous", "drop")
    assert (counted, report["status"]) == ([None], "dropped")


@pytest.mark.parametrize(
    ("trained", "new", "status"),
    [
        (SNV, "bed 1 40 v G C 1; 1 40 v A G 1", "matched"),
        (SNV, "bed 1 40 v C T 1", "flipped and swapped"),
        (SNV, "bed 1 40 v T C 1", "flipped"),
        (SNV, "bed 1 40 v C G 1", "alleles differ"),
        (SNV, "bed 1 40 v A 0 0", "matched"),
        (SNV, "bed 1 40 v 0 A 2", "swapped"),
        (SNV, "bed 1 40 v 0 C 2", "alleles differ"),
        (SNV, "bed 1 40 rs4 0 0 1", "unchecked"),
        ("bed 1 40 v d D", "bed 1 40 v D d 1", "swapped"),
    ],
)
def test_statuses(tmp_path, trained, new, status):
    words = ["--trust-coding"] * (status == "unchecked")
    assert copies(train(tmp_path, trained), cohort(tmp_path / "new", new), *words)[1]["status"] == status


def test_a_third_allele_in_a_table(tmp_path):
    (tmp_path / "new.csv").write_text("id,rs4\na,AA\nb,AA\nc,AC\nd,GC\ne,AG\n")
    assert copies(train(tmp_path, COUNTS_REF), tmp_path / "new.csv")[0] == [2, 2, 1, 0, 1]


def test_reference_blocks_in_a_bcf(tmp_path):
    reader = cyvcf2.VCF(str(vcf(tmp_path / "new.vcf", "1 10 . C <NON_REF> END=40 0/0:9 0/0:0 ./.:3")))
    writer = cyvcf2.Writer(str(tmp_path / "new.bcf"), reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    assert copies(train(tmp_path, SNV), tmp_path / "new.bcf")[0] == [0, None, None]


def test_a_gvcf_of_another_build_is_refused(tmp_path, capsys):
    model = trained_on(vcf(tmp_path / "train.vcf", *(f"1 {pos} . A G 0/1" for pos in range(10, 50))), [1.0] * 40)
    predicted(model, vcf(tmp_path / "new.vcf", "1 1 . C <NON_REF> END=99 0/0"), status=1)
    assert "40 of 40 predictors lie in reference blocks" in capsys.readouterr().err


def test_which_files_state_the_reference(tmp_path):
    guessed = vcf(tmp_path / "g.vcf", "1 1 . A G 0/1", header=['##INFO=<ID=PR,Number=0,Type=Flag,Description="">'])
    paths = [*(REFERENCE / name for name in ("sites.vcf", "sites.bcf", "sites.pgen", "cohort.pgen")), guessed]
    found = [read_store(tmp_path, path)[0].describe(np.arange(1))[0]["reference_allele"] for path in paths]
    assert found == ["A", "A", "A", None, None]


def test_a_model_without_reference_alleles_takes_them_from_its_folder(tmp_path):
    store = convert([vcf(tmp_path / "train.vcf", "1 40 . A AT 0/1")], tmp_path / "results/ingest/store")
    path = tmp_path / "results/fit/lasso/model.json"
    model_of(store, [1.0]).save(path)
    stored = json.loads(path.read_text())
    del stored["predictors"][0]["reference_allele"], stored["autosomes"], stored["haploid_heterozygotes"]
    contents = json.loads((store.folder / "store.json").read_text())
    del contents["stating_reference"]
    (store.folder / "store.json").write_text(json.dumps(contents))
    for each in (path, tmp_path / "alone.json"):
        each.write_text(json.dumps(stored))
    deletion = vcf(tmp_path / "new.vcf", "1 40 . AT A 0/0")
    assert copies(path, deletion)[0] == [None]
    assert copies(tmp_path / "alone.json", deletion)[1]["ambiguous"]


def test_a_damaged_model_is_refused(tmp_path, capsys):
    model = train(tmp_path, SNV)
    model.write_text(model.read_text().replace('"coefficient"', '"weight"'))
    predicted(model, tmp_path / "train.vcf", status=1)
    assert "an entry is damaged" in capsys.readouterr().err


bases = st.text("AC", min_size=1, max_size=3)


@given(st.text("AC", min_size=9, max_size=9), st.integers(2, 4), st.integers(1, 3), bases, st.integers(0, 2), bases)
def test_spellings_agree_exactly_when_they_give_one_sequence(genome, start, length, alt, padding, other_alt):
    stop = start + length
    ours = Pair(start, alt, genome[start:stop])
    left = genome[start - padding : start]
    right = genome[stop : stop + 2]
    for spelt in (alt, other_alt):
        theirs = Pair(start - padding, left + spelt + right, left + ours.other + right)
        if ours.other not in (alt, spelt):
            assert bool(set(ours.changes()) & set(theirs.changes())) == (spelt == alt)


def test_blocks_add_up_to_the_plain_sum(tmp_path, monkeypatch):
    monkeypatch.setattr("catsis.prediction.scoring.BLOCK_CELLS", 7 * 30)
    x, y = genotypes(5, 30, 100)
    rng = np.random.default_rng(0)
    weights = rng.normal(size=100)
    write_bed(tmp_path / "train", x, y)
    model = trained_on(tmp_path / "train.bed", weights.tolist())
    kept = rng.permutation(100)[:90]
    write_vcf(tmp_path / "new.vcf", x[kept], variants(100).iloc[kept])
    x[np.setdiff1d(np.arange(100), kept)] = np.nan
    table = predicted(model, tmp_path / "new.vcf")
    assert_allclose(table["log_odds"], INTERCEPT + weights @ np.nan_to_num(x, nan=0.625), atol=1e-9)
    assert table["imputed"].tolist() == np.isnan(x).sum(axis=0).tolist()


@pytest.mark.workflow
def test_a_tables_codings_carry_over_to_a_new_table(tmp_path):
    x, y = genotypes(31, 210, 300, effect=1.3)
    words = np.array(["low", "mid", "high"])[np.nan_to_num(x[:5:2]).astype(int)]
    ids = [f"s{i}" for i in range(len(y))]
    table = pd.DataFrame({"id": ids, "y": y, "scale": words[0], "colour": np.char.add("c", words[1]), "n": 2.5 * x[4]})
    table.to_csv(tmp_path / "t.csv", index=False)
    run(
        tmp_path,
        "--until",
        "summary",
        cohort={"predictors": "t.csv", "response": "y"},
        tables={"levels": {"low": 0, "mid": 1, "high": 3}},
        fit={"measure": "deviance"},
    )
    expected = predicted(tmp_path / "results", tmp_path / "t.csv")
    some = table["colour"] == "cmid"
    assert {"scale", "colour=clow", "n"} <= set(result(tmp_path, "fit/adaptive_lasso/coefficients.tsv")["predictor"])
    table[some].drop(columns="y").iloc[:, ::-1].to_excel(tmp_path / "new.xlsx", index=False)
    assert_allclose(
        predicted(tmp_path / "results", tmp_path / "new.xlsx")["probability"], expected["probability"][some]
    )
