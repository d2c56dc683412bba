"""The time of a default run, and whether its shortcuts change the choice of p1 or of alpha.

The plain side tries every p1 on all splits in every fold, and has glmnet fit every alpha.
"""

import functools
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from harness import CORES, WORK, call, chosen, cohort, seconds, show, usage
from public import DATA

PLAIN = {"evaluate": {"racing": False}, "fit": {"solver": "glmnet"}}
QUICK = {"search": {"splits": 2}, "fit": {"alphas": [k / 12 for k in range(1, 12)]}, "evaluate": {"folds": 0}}


def _results(name: str, side: str) -> Path:
    return WORK / f"{name}-{side}/results"


def _run(name: str, side: str, config: dict[str, Any], *words: str, cores: int = CORES) -> float:
    """Return the seconds of a run from nothing."""
    folder = _results(name, side).parent
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    command = (sys.executable, "-m", "catsis", "run", "--cores", cores, *words)
    return seconds(lambda: call(*command, cwd=folder))


@functools.cache
def _compile_kernels() -> None:
    _run("warm-up", "quick", QUICK, "--until", "summary")


def _choices(run: Path) -> dict[str, float]:
    mspe = pd.read_csv(run / "search/mspe.tsv", sep="\t")
    curves = pd.read_csv(run / "fit/elastic_net/cv.tsv", sep="\t")
    best = curves[curves["chosen"]].iloc[0]
    return {"p1": mspe.loc[mspe["chosen"], "p1"].item(), "alpha": best["alpha"], "error": best["error"]}


def _agreement(name: str, inside: str = "") -> dict[str, Any]:
    plain = _choices(_results(name, "plain") / inside)
    quick = _choices(_results(name, "quick") / inside)
    return {
        "analysis": f"{name} {inside}",
        "p1": quick["p1"],
        "plain_p1": plain["p1"],
        "alpha": quick["alpha"],
        "plain_alpha": plain["alpha"],
        "excess_cv_error": quick["error"] - plain["error"],
    }


def _default_run(name: str, config: dict[str, Any]) -> None:
    _compile_kernels()
    taken = _run(name, "quick", config)
    results = _results(name, "quick")
    folds = [f"evaluate/fold{fold}" for fold in range(1, 6)]
    by_rule = pd.concat(usage(results / inside) for inside in ["", *folds]).groupby("rule")
    show(f"{name}: {taken:.0f} s, by rule", by_rule.agg({"seconds": "sum", "peak_mb": "max"}))
    print(f"The report: {(results / 'report.html').stat().st_size / 1e6:.1f} MB")
    print(f"{name}: {_run(name, 'plain', config | PLAIN):.0f} s without the shortcuts.")
    show("The choices of the main run, and of the folds, which race", [_agreement(name, each) for each in ["", *folds]])


def demo() -> None:
    _default_run("demo", {})


def paper() -> None:
    _default_run("paper", {"cohort": {"predictors": str(cohort("paper"))}})


def _public(name: str, response: str, **more: Any) -> dict[str, Any]:
    folder = DATA.absolute() / name
    files = {"predictors": str(folder / f"{name}.bed"), "phenotypes": str(folder / "phenotype.tsv")}
    return {**files, "response": response, **more}


def _top_quarter(name: str, trait: str) -> dict[str, Any]:
    table = pd.read_csv(DATA / name / "phenotype.tsv", sep="\t", dtype={"IID": str}).dropna(subset=trait)
    table["high"] = np.where(table[trait] > table[trait].quantile(0.75), 1, 0)
    table.to_csv(WORK / f"{name}.high.tsv", sep="\t", index=False)
    return _public(name, "high") | {"phenotypes": str(WORK / f"{name}.high.tsv")}


def _cohorts() -> dict[str, dict[str, Any]]:
    bacteria = DATA.absolute() / "pneumococcus_penicillin"
    return {
        "mice black, with sex": _public("mice_hs", "black", covariates=["sex"]),
        "mice albino": _public("mice_hs", "albino"),
        "hapmap": _public("hapmap_ceu_yri", "is_YRI"),
        "arabidopsis": _public("arabidopsis_avrRpm1", "avrRpm1"),
        "pneumococcus": {
            "predictors": str(bacteria / "snps.snp.subset.filtered.vcf.gz"),
            "phenotypes": str(bacteria / "resistances.pheno"),
        },
        "wheat": _top_quarter("wheat_yield", "yield_E1"),
        "pine, with components": _top_quarter("pine_diameter", "DBH_Adj") | {"components": 2},
        "salmon": _top_quarter("salmon_gill", "amoebic_load"),
        "planted": {"predictors": str(cohort("planted-small", samples=800, variants=20_000, causal=5, effect=0.6))},
        "noise": {"predictors": str(cohort("null1", samples=500, variants=5000, effect=0, seed=1))},
    }


def choices() -> None:
    """The quick side races, as the folds do, so that both shortcuts are on trial."""
    if not DATA.is_dir():
        print("Skipped the choices, as CATSIS_TEST_DATA does not hold the public cohorts.")
        return
    _compile_kernels()

    def both(name: str, section: dict[str, Any]) -> dict[str, Any]:
        _run(name, "plain", {"cohort": section} | PLAIN, "--until", "summary", cores=1)
        _run(name, "quick", {"cohort": section, "search": {"grid": "racing"}}, "--until", "summary", cores=1)
        return _agreement(name)

    cohorts = _cohorts()
    with ThreadPoolExecutor(CORES) as pool:
        show("The choices on ten cohorts", list(pool.map(both, cohorts, cohorts.values())))


chosen([demo, paper, choices])
