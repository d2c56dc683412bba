"""The defaults file, the JSON schema and the conda environment. `python -m catsis.config.generate` rewrites them."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from catsis.config.model import Config
from catsis.settings.fields import Section

LISTS = ("covariates", "categorical", "environment", "blocks", "ignore", "missing", "not_missing")
CHECKOUT = Path(__file__).parents[3]
CONDA_HEAD = """\
# Written from requirements.txt by `make generated`. It serves `snakemake --sdm conda`, or, from the checkout:
# conda env create -f envs/catsis.yaml && conda activate catsis && pip install --no-deps .
name: catsis
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def _line(indent: str, key: str, value: Any, description: str | None) -> str:
    value = None if value == [] and key not in LISTS else value
    return f"{indent}{key}: {value if isinstance(value, str) else json.dumps(value)}".ljust(27) + f" # {description}"


def defaults_yaml() -> str:
    lines = ["# Every setting at its default. A config of your own needs only the keys that it changes."]
    for name, field in Config.model_fields.items():
        if isinstance(field.default, Section):
            lines += ["", f"# {field.description}", f"{name}:"]
            members = type(field.default).model_fields.items()
            lines += [_line("  ", each.alias or key, each.default, each.description) for key, each in members]
        else:
            lines.append(_line("", name, field.default, field.description))
    return "\n".join(lines) + "\n"


def schema_json() -> str:
    schema = Config.model_json_schema()
    for section in schema["$defs"].values():
        for key, entry in section["properties"].items():
            if entry.get("type") == "array":  # a single value, or null, stands for a list
                scalar = {"type": ["string", "number", "boolean"]}
                options = [scalar, {"type": "null"}, {"type": "array", "items": scalar}]
                section["properties"][key] = {"anyOf": options, "description": entry.get("description", "")}
    return json.dumps(schema, indent=1) + "\n"


def conda_yaml() -> str:
    """For `--sdm conda` Snakemake copies this file alone, so it must hold the pins itself."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = {re.split("[<>=]", each)[0].lower() for each in project["dependencies"]}
    pins = (CHECKOUT / "envs/requirements.txt").read_text(encoding="utf-8").splitlines()
    return CONDA_HEAD + "".join(f"      - {pin}\n" for pin in pins if pin.partition("==")[0].lower() in needed)


GENERATED = {
    "config/config.yaml": defaults_yaml,
    "workflow/schemas/config.schema.json": schema_json,
    "envs/catsis.yaml": conda_yaml,
}

if __name__ == "__main__":
    for target, contents in GENERATED.items():
        Path(target).write_text(contents(), encoding="utf-8")
