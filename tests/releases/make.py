"""Store what a release makes of our own simulated cohorts, and the names that it offers.

Run it once for each release, with that release installed: `python tests/releases/make.py COMMIT [STUDY ...]`.
What it has stored stands for users' files, and never changes afterwards.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import catsis

sys.path.insert(0, str(Path(__file__).parents[1]))
import relatives
from helpers import genotypes, variants, write_bed, write_vcf
from imputed import dosages, write_ds

METHODS = ("lasso", "adaptive_lasso", "elastic_net")
MIXED = {"mixed": {"enabled": True}, "search": {"p1": 5}, "fit": {"alphas": [0.5]}}
COMMANDS = ("run", "init", "predict", "simulate")
TRAINED, NEW = 120, 30
UNSTORED = ("logs", "benchmarks", "report", "report.html", ".catsis")
"""These hold dates, paths and pictures. `files.txt` still lists them."""


def command(*words, cwd):
    done = subprocess.run([sys.executable, "-m", "catsis", *words], cwd=cwd, check=True, text=True, capture_output=True)
    return done.stdout


def write_genotype_study(folder):
    x, y = genotypes(51, TRAINED + NEW, 80, effect=1.3)
    write_bed(folder / "cohort", x[:, :TRAINED], y[:TRAINED])
    write_vcf(folder / "new.vcf", x[:, TRAINED:])
    samples = pd.DataFrame(
        {
            "IID": [f"s{i}" for i in range(TRAINED)],
            "ill": y[:TRAINED].astype(int),
            "age": np.random.default_rng(0).normal(50 + 3 * y[:TRAINED], 8).round(1),
            "site": ["north", "south", "east"] * (TRAINED // 3),
        }
    )
    samples.to_csv(folder / "samples.tsv", sep="\t", index=False)
    config = {
        "cohort": {
            "predictors": "cohort.bed",
            "phenotypes": "samples.tsv",
            "response": "ill",
            "covariates": ["age", "site"],
            "components": 1,
        },
        "filters": {"maf": 0.12},
        "search": {"splits": 10},
        "fit": {"alphas": [0.3, 0.7]},
        "evaluate": {"folds": 2},
    }
    return config, ["new.vcf", "--covariates", "samples.tsv"]


def write_table_study(folder):
    x, y = genotypes(52, TRAINED + NEW, 12, effect=1.5)
    table = pd.DataFrame(x.T, columns=[f"m{j}" for j in range(len(x))]).astype("Int64").astype(object)
    table["m0"] = table["m0"].replace({0: "GG", 1: "AG", 2: "AA"})
    table["m2"] = table["m2"].replace({0: "low", 1: "mid", 2: "high"})
    table["m4"] = table["m4"].replace({0: "red", 1: "green", 2: "blue"})
    table.insert(0, "status", np.where(y, "case", "control"))
    table.insert(0, "id", [f"s{i}" for i in range(len(y))])
    table[:TRAINED].to_csv(folder / "cohort.csv", index=False)
    table[TRAINED:].to_csv(folder / "new.csv", index=False)
    config = {
        "cohort": {"predictors": "cohort.csv", "response": "status"},
        "tables": {"levels": {"low": 0, "mid": 1, "high": 3}},
        "screen": {"strategy": "forward"},
        "fit": {"alphas": [0.5], "measure": "deviance"},
        "evaluate": {"folds": 0},
    }
    return config, ["new.csv"]


def write_mixed_binary_study(folder):
    x = relatives.families(53, count=25, missing=0.01)
    y = (1.5 * np.nansum(x[[105, 305]], axis=0) + relatives.trait(x, 54, loci=0, background=0.3) > 2.2) * 1.0
    x = x[100:310]
    write_bed(folder / "cohort", x[:, :TRAINED], y[:TRAINED])
    write_vcf(folder / "new.vcf", x[:, TRAINED:])
    (folder / "genes.bed").write_text("1\t400\t900\tFIRST\t0\t+\n3\t20000\t20400\tLAST\t0\t-\n")
    config = {"cohort": {"predictors": "cohort.bed", "genes": "genes.bed"}, "evaluate": {"folds": 2}}
    return config | MIXED, ["new.vcf"]


def write_mixed_quantitative_study(folder):
    x = relatives.families(55, count=25, missing=0.01)
    age = np.random.default_rng(1).normal(50, 8, TRAINED + NEW).round(1)
    height = (150 + 0.2 * age + 6 * relatives.trait(x, 56, loci=0.6, background=0.2)).round(2)
    x = x[100:310]
    write_bed(folder / "cohort", x[:, :TRAINED], np.full(TRAINED, -10))
    write_vcf(folder / "new.vcf", x[:, TRAINED:])
    samples = pd.DataFrame({"IID": [f"s{i}" for i in range(len(age))], "height": height, "age": age})
    samples[:TRAINED].to_csv(folder / "samples.tsv", sep="\t", index=False)
    cohort = {"predictors": "cohort.bed", "phenotypes": "samples.tsv", "response": "height", "covariates": ["age"]}
    return {"cohort": cohort, "evaluate": {"folds": 0}} | MIXED, ["new.vcf", "--covariates", "samples.tsv"]


def write_dosage_study(folder):
    x, y = dosages(57, TRAINED + NEW, 60)
    y = (np.nansum(x[[0, 2]], axis=0) + np.random.default_rng(2).normal(0, 0.5, len(y)) > 1.2) * 1.0
    write_ds(folder / "cohort.vcf", x[:, :TRAINED], variants(60))
    write_ds(folder / "new.vcf", x[:, TRAINED:], variants(60))
    samples = pd.DataFrame({"IID": [f"s{i}" for i in range(TRAINED)], "ill": y[:TRAINED].astype(int)})
    samples.to_csv(folder / "samples.tsv", sep="\t", index=False)
    config = {
        "cohort": {"predictors": "cohort.vcf", "phenotypes": "samples.tsv", "response": "ill"},
        "filters": {"info": 0.3},
        "evaluate": {"folds": 0},
    }
    return config | MIXED, ["new.vcf"]


def write_iterative_study(folder):
    config, new_cohort = write_mixed_quantitative_study(folder)
    return config | {"mixed": {"enabled": True, "solver": "iterative"}}, new_cohort


def write_nonadditive_study(folder):
    """Its three batches show in their missing calls."""
    x = relatives.families(58, count=25, missing=0.01)
    z = relatives.standardised(x)
    batches = np.arange(x.shape[1]) % 3
    y = relatives.trait(x, 63, loci=0.3, background=0.5) + z[105] * (1.5 + z[305]) + 2 * batches
    x[np.arange(len(x))[:, None] % 20 == batches] = np.nan
    x = x[100:310]
    write_bed(folder / "cohort", x[:, :TRAINED], y[:TRAINED].round(3))
    write_vcf(folder / "new.vcf", x[:, TRAINED:])
    config = {"cohort": {"predictors": "cohort.bed"}, "evaluate": {"folds": 2}}
    return config | MIXED | {"mixed": {"enabled": True, "nonadditive": True}}, ["new.vcf"]


def write_two_trait_study(folder):
    config, new_cohort = write_mixed_quantitative_study(folder)
    samples = pd.read_csv(folder / "samples.tsv", sep="\t")
    samples["tall"] = (samples["height"] > samples["height"].median()).astype(int)
    samples.to_csv(folder / "samples.tsv", sep="\t", index=False)
    del config["cohort"]["response"]
    config["cohort"]["responses"] = ["height", "tall"]
    return config, new_cohort


STUDIES = {
    "genotypes": write_genotype_study,
    "table": write_table_study,
    "mixed_binary": write_mixed_binary_study,
    "mixed_quantitative": write_mixed_quantitative_study,
    "dosages": write_dosage_study,
    "iterative": write_iterative_study,
    "nonadditive": write_nonadditive_study,
    "two_traits": write_two_trait_study,
}


def store_study(folder, write):
    folder.mkdir(parents=True)
    config, new_cohort = write(folder)
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    (folder / "predict.txt").write_text(" ".join(new_cohort) + "\n")
    command("run", "study.yaml", cwd=folder)
    mixed = config.get("mixed", {})
    for method in (*METHODS, *["mixed"] * bool(mixed), *["nonadditive"] * ("nonadditive" in mixed)):
        command("predict", "results", *new_cohort, "--method", method, "--out", f"predicted/{method}.tsv", cwd=folder)
    command("predict", "results", *new_cohort, "--out", "predicted/default.tsv", cwd=folder)

    results = folder / "results"
    files = sorted(str(path.relative_to(results)) for path in results.rglob("*") if path.is_file())
    (folder / "files.txt").write_text("\n".join(files) + "\n")
    unstored = [path for name in UNSTORED for path in results.rglob(name)]
    for path in [*unstored, folder / ".snakemake", folder / ".catsis"]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def interface(folder):
    estimators = (catsis.CatSisSelector, catsis.CatSisClassifier, catsis.CatSisRegressor)
    results = catsis.load_results(min(folder.glob("*/results")))
    return {
        "names": catsis.__all__,
        "parameters": {each.__name__: each().get_params() for each in estimators},
        "fit_arguments": {each.__name__: list(inspect.signature(each.fit).parameters) for each in estimators},
        "results": [name for name in dir(results) if not name.startswith("_")],
        "flags": {
            name: sorted(set(re.findall(r"--[a-z-]+", command(name, "--help", cwd=folder)))) for name in COMMANDS
        },
    }


if __name__ == "__main__":
    release = Path(__file__).parent / sys.argv[1]
    for name in sys.argv[2:] or STUDIES:
        store_study(release / name, STUDIES[name])
    (release / "interface.json").write_text(json.dumps(interface(release), indent=1) + "\n")
    shutil.copy(Path(catsis.__file__).parents[2] / "config" / "config.yaml", release / "defaults.yaml")
