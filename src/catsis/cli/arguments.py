"""The `catsis` command. Each subcommand imports its own code, so that none waits for another's."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from catsis import __version__
from catsis.cli.run import RunRequest, launch
from catsis.errors import CatsisError, explain
from catsis.parallel import available_cores
from catsis.runner.stages import COMMAND_STAGES
from catsis.runner.terminal.console import escape_unprintable
from catsis.settings import ALL_METHODS
from catsis.settings.cohort import TRAIT_SETTINGS


def _at_least(least: int, text: str) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
    return int(text)


def _cores(text: str) -> int:
    return available_cores() if text == "all" else _at_least(1, text)


def _share(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) > 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1, such as 0.5")
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("catsis", description="CAT-SIS screening and penalised models for a trait.")
    parser.add_argument("--version", action="version", version=f"catsis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    stages = f"Stages: {', '.join(COMMAND_STAGES)}. Arguments after -- go to Snakemake."

    run = commands.add_parser("run", help="run the workflow", epilog=stages)
    usual = "default: study.yaml or config/config.yaml, else the demo"
    run.add_argument("config_file", metavar="config", nargs="?", type=Path, help=usual)
    run.add_argument("--until", choices=COMMAND_STAGES, metavar="STAGE", help="stop after this stage")
    run.add_argument(
        "--redo", choices=COMMAND_STAGES, metavar="STAGE", action="append", default=[], help="recompute from this stage"
    )
    run.add_argument("--cores", type=_cores, metavar="N", help="default: all")
    run.add_argument(
        "--directory", type=Path, default=Path(), metavar="DIR", help="work here; the config's paths start here"
    )
    run.add_argument("--mixed", action="store_true", help="as mixed.enabled: true")
    run.add_argument("--output", metavar="DIR", help="the results folder, in place of the config's `output`")
    run.add_argument("--profile", help="`slurm`, or a Snakemake profile of your own")

    init = commands.add_parser("init", help="look at a cohort and write a config for it")
    init.add_argument("predictors", nargs="+", help="files, or a glob")
    init.add_argument("--phenotypes", nargs="+", metavar="FILE", help="default: looked for beside the predictors")
    init.add_argument("--response", metavar="COLUMN")
    init.add_argument("--responses", nargs="+", metavar="COLUMN", help="several, or `all`, as one study")
    init.add_argument("--trait", choices=TRAIT_SETTINGS, help="its kind")
    init.add_argument("--classes", nargs="+", metavar="GRADE", help="an ordinal trait's, lowest first")
    init.add_argument("--event", metavar="COLUMN", help="that says whether a survival time ended in the event")
    init.add_argument("--case", metavar="VALUE")
    init.add_argument("--control", metavar="VALUE", help="default: all other values")
    init.add_argument(
        "--samples", choices=("rows", "columns"), help="of a predictor table; default: found from the IDs"
    )
    init.add_argument("--calls", choices=("auto", "hard", "dosage"), help="as cohort.calls")
    init.add_argument("--replicates", choices=("mean",), help="a sample's rows are its repeated records")
    init.add_argument("--environment", nargs="+", metavar="COLUMN", help="of those records: the trial, site or year")
    init.add_argument("--blocks", nargs="+", metavar="COLUMN", help="that lie within an environment")
    init.add_argument("--by", metavar="COLUMN", help="each of whose levels makes a trait")
    init.add_argument("--other-units", choices=("stop", "rescale", "keep"), help="in an environment")
    init.add_argument("--ploidy", metavar="N", help="of a table of numbers, or 0 if they count no allele")
    init.add_argument("--map", metavar="FILE", help="the variants' positions, if the predictors have none")
    init.add_argument(
        "--tables",
        action="append",
        default=[],
        metavar="[FILE:]KEY=VALUE",
        help="a setting of `tables`, as encoding=cp1252; or for one file, as geno.csv:header_line=3",
    )
    init.add_argument("--out", type=Path, default=Path("study.yaml"), metavar="FILE")
    init.add_argument("--force", action="store_true", help="replace an existing config")

    predict = commands.add_parser("predict", help="score a new cohort")
    predict.add_argument("results", type=Path, help="a results folder, a study's too, or a model.json")
    predict.add_argument("predictors", nargs="+", help="files, or a glob, in any input format")
    predict.add_argument("--out", type=Path, required=True, metavar="FILE")
    predict.add_argument("--method", choices=ALL_METHODS, help="default: the recommended one")
    predict.add_argument(
        "--phenotypes",
        "--covariates",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="tables with the covariates and, if known, the response",
    )
    predict.add_argument(
        "--min-overlap", type=_share, default=0.75, metavar="SHARE", help="of predictors to find (0.75)"
    )
    predict.add_argument(
        "--ambiguous", choices=("keep", "drop"), default="keep", help="doubtful matches, as of A/T (keep)"
    )
    predict.add_argument(
        "--trust-coding", action="store_true", help="take alleles, scores and covariates as they are written"
    )
    predict.add_argument(
        "--config", type=Path, metavar="FILE", help="a config whose `tables` say how to read the new files"
    )

    simulate = commands.add_parser("simulate", help="run one of the paper's simulations")
    simulate.add_argument("--design", type=int, choices=(1, 2, 3, 4), required=True)
    simulate.add_argument("--replicates", type=lambda text: _at_least(2, text), default=500)
    simulate.add_argument("--out", type=Path, required=True, metavar="DIR")
    simulate.add_argument("--force", action="store_true", help="replace another simulation's files in that folder")
    simulate.add_argument("--seed", type=lambda text: _at_least(0, text), default=1)
    simulate.add_argument("--cores", type=_cores, default=available_cores(), metavar="N")
    return parser


class _FirstTime(logging.Filter):
    """`init` reads the same files many times, and must not say the same things as often."""

    def __init__(self) -> None:
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return is_new


def _dispatch(command: str, flags: dict[str, Any], passed: Sequence[str]) -> int:
    """A flag has the name of the parameter that takes it."""
    if command == "run":
        return launch(RunRequest(**flags, passed=passed))
    if command == "init":
        from catsis.cli.init.command import init
        from catsis.cli.init.request import InitRequest

        init(InitRequest.of(flags))
    elif command == "predict":
        from catsis.prediction.predict import PredictRequest, predict

        flags["keep_ambiguous"] = flags.pop("ambiguous") == "keep"
        predict(PredictRequest(**flags))
    else:
        from catsis.cli.simulate import simulate_into

        print(simulate_into(**flags))
    return 0


def execute(words: list[str]) -> int:
    """Return the exit status."""
    escape_unprintable()
    cut = words.index("--") if "--" in words and words[0] == "run" else len(words)
    flags = vars(_parser().parse_args(words[:cut]))
    command = flags.pop("command")
    logger = logging.getLogger("catsis")
    terminal = logging.StreamHandler(sys.stdout)
    if command == "init":
        terminal.addFilter(_FirstTime())
    logger.setLevel(logging.INFO)
    logger.addHandler(terminal)
    logging.raiseExceptions = False  # a reader such as `head` may close the pipe
    try:
        return _dispatch(command, flags, words[cut + 1 :])
    except (CatsisError, OSError, MemoryError) as error:
        print(f"catsis: {explain(error)}", file=sys.stderr)
        return 1
    finally:
        logger.removeHandler(terminal)
