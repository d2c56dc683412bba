"""Reading configs. YAML's own guesses (`no` is false, `010` is 8) are bypassed: values stay text until typed."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from catsis import migrations
from catsis.config.conflicts import conflicts
from catsis.config.model import Config
from catsis.errors import CatsisError, suggestion
from catsis.io.locate import require
from catsis.settings.fields import Section
from catsis.settings.tables import FileSettings

MAX_BYTES = 1 << 24
MAX_DEPTH = 20
MAX_VALUES = 1_000_000
MAX_PROBLEMS = 20
LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
TYPOGRAPHIC_QUOTES = tuple("\u201c\u201d\u2018\u2019\u201e")


def _check_size(text: bytes, path: Path) -> None:
    """Refuse deep nesting and endless lists before anything is built from them."""
    depth = 0
    values = 0
    for event in yaml.parse(text, LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        values += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH:
            raise CatsisError(f"{path}: nested more than {MAX_DEPTH} levels deep. Settings need at most five.")
        if values > MAX_VALUES:
            raise CatsisError(
                f"{path}: holds more than {MAX_VALUES:,} values, the limit for a config. Put a long list of names "
                "in a file, and give that as filters.keep_predictors or filters.remove_predictors."
            )


def _plain(node: yaml.Node, path: Path, taken: Iterator[int], depth: int = 0) -> Any:
    """Return dicts, lists, text and None. `taken` counts the values, as aliases can multiply them."""
    line = node.start_mark.line + 1
    if next(taken) > MAX_VALUES or depth > MAX_DEPTH:
        raise CatsisError(f"{path}, line {line}: expands past the limits for a config. Remove the aliases.")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path, taken, depth + 1) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        if not node.style and node.value.startswith(TYPOGRAPHIC_QUOTES):
            raise CatsisError(
                f'{path}, line {line}: {node.value} is in typographic quotes. Use plain ones (") or none.'
            )
        return None if not node.style and node.value.lower() in ("", "~", "null") else node.value
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        name = str(_plain(key, path, taken, depth + 1) or key.value)
        if name in mapping:
            raise CatsisError(f"{path}, line {key.start_mark.line + 1}: {name!r} is set twice. Merge the two.")
        mapping[name] = _plain(value, path, taken, depth + 1)
    return mapping


def read_config(path: Path) -> dict[str, Any]:
    if require(path, "the config").stat().st_size > MAX_BYTES:
        raise CatsisError(f"{path}: over the limit of 16 MiB for a config. Is it a data file? Try `catsis init`.")
    text = path.read_bytes()
    try:
        _check_size(text, path)
        root = yaml.compose(text, LOADER)
    except yaml.MarkedYAMLError as error:
        raise CatsisError(
            f"{path}, line {error.problem_mark.line + 1 if error.problem_mark else 1}: not valid YAML "
            f"({error.problem}). Indent with plain spaces, put one after each colon, and put values that hold "
            "* : # or \\ in single quotes."
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count(b"\n", 0, error.position) + 1
        raise CatsisError(f"{path}, line {line}: not UTF-8, or has a control character. Save it as UTF-8.") from None
    contents = None if root is None else _plain(root, path, count())
    if not isinstance(contents, dict | None):
        raise CatsisError(f"{path}: not a config, which has lines of `key: value`. For a data file, try `catsis init`.")
    return contents or {}


def _section(name: Any) -> type[Section] | None:
    kind = Config.model_fields[name].annotation if name in Config.model_fields else None
    return kind if isinstance(kind, type) and issubclass(kind, Section) else None


def _keys(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _folded(mapping: Mapping[Any, Any], source: str) -> dict[str, Any]:
    folded = {str(key).strip().lower(): value for key, value in mapping.items()}
    if len(folded) < len(mapping):
        raise CatsisError(f"{source}: two of the keys {', '.join(mapping)} differ only in case. Merge them.")
    return folded


def _homes(key: str) -> list[str]:
    """Return the key's full name in each section that has it."""
    sections = {name: _section(name) for name in Config.model_fields}
    return [f"{name}.{key}" for name, section in sections.items() if section and key in _keys(section)]


def _meaning(key: tuple[Any, ...]) -> str:
    """Quote the comment that a number has in config/config.yaml, as it may have been taken for another."""
    field = (_section(key[0]) or Config).model_fields.get(key[-1])
    return f" ({field.description})" if field else ""


def _problem(errors: list[Any]) -> str:
    first = errors[0]
    place: tuple[Any, ...] = first["loc"] or ("",)
    key = place[:2] if _section(place[0]) else place[:1]
    *above, last = key
    name = ".".join(map(str, key))[:80]
    if key == ("tables", "files") and len(place) > 3:
        name = f"tables.files, for {place[2]!r}: {place[3]}"[:200]
        if first["type"] == "extra_forbidden":
            return f"{name} cannot be set for one file. {suggestion(place[3][:80], _keys(FileSettings))}"
    elif key == ("tables", "files"):
        return "tables.files holds the settings of each file under its name, as in {geno.csv: {header_line: 3}}."
    if first["type"] == "extra_forbidden":
        homes = _homes(last)
        hint = suggestion(last[:80], _keys((above and _section(above[0])) or Config))
        if homes and not hint.startswith("Did"):
            hint = f"Did you mean {' or '.join(homes)}? Check the indentation."
        return f"unknown key {name!r}. {hint}"
    if first["type"] == "model_type":
        return f"{name} holds settings, as indented lines of `key: value`, not {first['input']!r}."
    wanted = dict.fromkeys(re.sub(r"^(Input|Value error,) |, unable to parse .*", "", error["msg"]) for error in errors)
    meaning = _meaning(key) if first["type"] in ("int_parsing", "float_parsing") else ""
    return f"{name} is {str(first['input'])[:80]!r}, but {' or '.join(wanted)}{meaning}."


def resolve(layers: Iterable[Mapping[str, Any]], source: str) -> Config:
    """Lay settings over the defaults, the later over the earlier, and check them."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in _folded(layer, source).items():
            if _section(key) and isinstance(value, Mapping | None) and isinstance(merged.get(key, {}), dict):
                merged[key] = merged.get(key, {}) | _folded(value or {}, source)
            else:
                merged[key] = value
    try:
        config = Config.model_validate(migrations.upgrade_config(merged), by_name=False)
    except ValidationError as error:
        by_key: dict[tuple[Any, ...], list[Any]] = {}
        for each in error.errors():
            by_key.setdefault(each["loc"][:2], []).append(each)
        problems = [_problem(errors) for errors in list(by_key.values())[:MAX_PROBLEMS]]
        if len(by_key) > MAX_PROBLEMS:
            problems.append(f"{len(by_key) - MAX_PROBLEMS:,} more settings are wrong.")
        raise CatsisError("\n".join(f"{source}: {problem}" for problem in problems)) from None
    for conflict in conflicts(config):
        raise CatsisError(f"{source}: {conflict}.")
    return config
