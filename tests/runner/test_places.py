"""Where it runs: odd names, modules, read-only homes, plain terminals, Ctrl-C and clusters."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import ModuleType

import psutil
import pytest
import yaml
from helpers import ROOT, command, configure, frame, genotypes, write_bed

import catsis.cli
from catsis.cli.run import _write_resolved
from catsis.config.load import read_config, resolve
from catsis.io.formats.registry import predictor_files
from catsis.runner.plan import Plan
from catsis.runner.resources import Needs
from catsis.runner.stages import FOLLOWS

X, Y = genotypes(8, 80, 20)
ODD = "{v2} [1] <a> 'q\" $HOME `x` *?(+|^\\ é\xa0😀,=#"
NAMES = [ODD, "data [v2]", "a*", "~nobody.", " lead", "trail ", "“q”", "a\u2028b\x7f", "-n"]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_survives_the_config_and_stands_beside_a_glob(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for folder in (name, "data v", "ab"):  # the last two are what the names would match as patterns
        Path(folder).mkdir()
        for number in (10, 2):
            Path(folder, f"chr{number}.vcf").touch()
    Path("c.yaml").write_text(yaml.safe_dump({"output": name, "cohort": {"predictors": f"{name}/chr*.vcf"}}))
    plan = Plan(resolve([read_config(Path("c.yaml"))], "c.yaml"))
    assert plan.predictors == [Path(name, "chr2.vcf"), Path(name, "chr10.vcf")]
    assert plan.folder.path == Path(name)
    assert resolve([read_config(_write_resolved(plan))], "resolved") == plan.config


def test_brackets_are_a_class_only_where_they_are_in_no_name(tmp_path):
    for name in ("g[12]_a.vcf", "g1_a.vcf", "g2_b.vcf", "g3_b.vcf"):
        (tmp_path / name).touch()
    assert predictor_files([f"{tmp_path}/g[12]_*.vcf"]) == [tmp_path / "g[12]_a.vcf"]
    assert predictor_files([f"{tmp_path}/g[23]_*.vcf"]) == [tmp_path / "g2_b.vcf", tmp_path / "g3_b.vcf"]


@pytest.mark.workflow
def test_odd_names_everywhere_and_a_plain_terminal(tmp_path):
    folder = tmp_path / ODD
    (folder / ODD).mkdir(parents=True)
    write_bed(folder / ODD / "geno{v2}", X, Y)
    frame(X[:0], Y).rename(columns={"trait": "état"}).to_csv(folder / f"{ODD}.csv", index=False)
    cohort = {"predictors": f"{ODD}/*.bed", "phenotypes": f"{ODD}.csv", "response": "état"}
    quick = {"screen": {"strategy": "single"}, "fit": {"alphas": [0.5]}, "evaluate": {"folds": 0}}
    (folder / f"{ODD}.yaml").write_text(yaml.safe_dump({"output": f"{ODD}/out", "cohort": cohort, **quick}))
    assert str(folder / ODD / "out/report.html") in command("run", f"{ODD}.yaml", cwd=folder)
    assert not (folder / "results").exists()
    words = ("-s", ROOT / "Snakefile", "-n", "--configfile", f"{ODD}.yaml")
    assert "Nothing to be done" in command(*words, cwd=folder, module="snakemake")
    write_bed(folder / ODD / "geno{v2}", X[::-1], Y)
    assert "rule convert" in command(*words, cwd=folder, module="snakemake")

    frame(X, Y).assign(gène=["AA", "AG"] * 40).to_csv(folder / ODD / "new.csv", index=False)
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command("predict", "out", "new.csv", "--out", "p.tsv", cwd=folder / ODD, env=plain)
    frame(X).assign(état=["yes" if case else "no" for case in Y]).to_csv(folder / "t.csv", index=False)
    assert r"\xe9tat" in command("init", "t.csv", cwd=folder, env=plain)


@pytest.mark.workflow
def test_modules_with_prefixes(tmp_path):
    write_bed(tmp_path / "c", X, Y)
    quick = {"screen": {"strategy": "single"}}
    lines = []
    for name, config in {"own": {"cohort": {"predictors": "c.bed"}, **quick}, "demo": quick}.items():
        lines += [f"module {name}:", f"    snakefile: {str(ROOT / 'workflow/Snakefile')!r}"]
        lines += [f"    config: {config!r}", f"    prefix: 'studies/{name}'", f"use rule * from {name} as {name}_*"]
    lines += ["use rule screen from own as own_screen with:", "    threads: 1"]
    (tmp_path / "Snakefile").write_text("\n".join(lines) + "\n")
    results = tmp_path / "studies/own/results"
    targets = (results.relative_to(tmp_path) / "screen/scores.tsv", "studies/demo/results/ingest/roster.json")
    command("-c2", *targets, cwd=tmp_path, module="snakemake")
    assert json.loads((results / "ingest/roster.json").read_text())["samples"] == 80
    assert (tmp_path / "studies/demo/results/demo/demo.bed").exists()
    assert (results / "screen/scores.tsv").exists()
    assert not (tmp_path / "results").exists()

    command("-c2", targets[0].parents[1] / "ingest/roster.json", "-R", "own_ingest", cwd=tmp_path, module="snakemake")
    assert not (results / "screen/scores.tsv").exists()
    assert (tmp_path / "studies/demo/results/ingest/roster.json").exists()
    due = command("-n", targets[0].parents[1] / "report.html", cwd=tmp_path, module="snakemake")
    assert "log: studies/own/results/evaluate/fold5/logs/fit.log" in due


@pytest.mark.workflow
def test_without_a_writable_home_or_installation(tmp_path):
    write_bed(tmp_path / "c", X, Y)
    (tmp_path / "file").touch()  # nothing can be made under a file, even by root
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment |= {"HOME": str(tmp_path / "file/home"), "TMPDIR": str(tmp_path)}
    environment["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserWideCacheLocator"  # as when the package's folder is read-only
    command("init", "c.bed", cwd=tmp_path, env=environment)
    command("run", "--until", "screen", cwd=tmp_path, env=environment)
    assert list(tmp_path.glob(".catsis/cache/numba/*/*.nbi"))


@pytest.mark.parametrize("send", [os.killpg, os.kill])
@pytest.mark.workflow
def test_ctrl_c_is_no_crash(tmp_path, send):
    write_bed(tmp_path / "c", X, Y)
    configure(tmp_path, cohort={"predictors": "c.bed"})
    process = subprocess.Popen(
        [sys.executable, "-m", "catsis", "run"],
        cwd=tmp_path,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    while not list(tmp_path.glob("results/logs/ingest.log")):
        assert process.poll() is None
        time.sleep(0.002)
    send(process.pid, signal.SIGINT)
    lines = [line for line in process.communicate()[0].splitlines() if not line.startswith(("Config:", "["))]
    assert process.returncode == 130
    assert lines == ["catsis: interrupted. The same command resumes the run; finished jobs are kept."]
    assert "[convert]" not in command("run", "--until", "ingest", cwd=tmp_path)


@pytest.mark.workflow
def test_a_killed_job_is_named_as_the_cause(tmp_path):
    write_bed(tmp_path / "c", X, Y)
    configure(tmp_path, cohort={"predictors": "c.bed"}, search={"splits": 20_000}, compute={"search_shards": 1})
    words = [sys.executable, "-m", "catsis", "run", "--until", "search", "--cores", "1"]
    process = psutil.Popen(words, cwd=tmp_path, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    while not (tmp_path / "results/logs/search.log").exists():
        assert process.poll() is None
        time.sleep(0.002)
    (job,) = (each for each in process.children(recursive=True) if each.ppid() != process.pid)
    job.kill()
    output = process.communicate()[0]
    assert process.returncode == 1
    assert output.splitlines()[-1].startswith("Error: The job search was killed by signal 9. If memory ran out")
    assert "Error in rule" not in output


def test_ctrl_c_during_the_imports_is_no_crash(monkeypatch, capsys):
    def interrupt(name):
        raise KeyboardInterrupt

    monkeypatch.setitem(sys.modules, "catsis.cli.arguments", ModuleType("loading"))
    sys.modules["catsis.cli.arguments"].__getattr__ = interrupt
    with pytest.raises(SystemExit, match="130"):
        catsis.cli.main(["init"])
    assert capsys.readouterr().err == "catsis: interrupted.\n"


def biobank(folder, magic=b"\x6c\x1b\x01"):
    """500,000 samples by 10 million variants, in a file that takes no room."""
    with (folder / "b.bed").open("wb") as file:
        file.write(magic)
        file.truncate(3 + 125_000 * 10**7)
    (folder / "b.fam").write_text("f i 0 0 0 1\n" * 500_000)
    (folder / "b.bim").touch()
    settings = {"output": str(folder / "out"), "cohort": {"predictors": str(folder / "b.bed")}}
    workload = Needs(
        Plan(resolve([settings, {"screen": {"strategy": "forward", "size": 500}}], "test")), None
    ).workload({})
    (folder / "b.bed").unlink()
    return workload


def test_a_bed_that_is_only_indexed_asks_for_little(tmp_path):
    workload = biobank(tmp_path)
    assert (workload.samples, workload.predictors) == (500_000, 10**7)
    assert workload.minutes("convert", 1) < 20
    assert workload.memory_mb("convert", 8) < 3000
    assert workload.minutes("screen", 16) > 1.25e12 / 3e8 / 60  # threads do not speed up the disk
    assert max(workload.memory_mb(rule, 8) for rule in FOLLOWS if "mixed" not in rule) < 128_000
    assert biobank(tmp_path, magic=b"\x6c\x1b\x00").minutes("convert", 1) > 1000


def test_the_conda_environment_stands_alone():
    assert yaml.safe_load((ROOT / "envs/catsis.yaml").read_text())["channels"] == ["conda-forge"]
    packages = yaml.safe_load((ROOT / "envs/catsis.yaml").read_text())["dependencies"][-1]["pip"]
    assert all("==" in package and not package.startswith("-") for package in packages)
    assert {"snakemake", "glmstar", "numba"} <= {package.partition("==")[0] for package in packages}
