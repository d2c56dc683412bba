"""Reading configs. YAML's own guesses (`no` is false, `010` is 8) are bypassed: values stay text until typed."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from catsis import migrations
from catsis.config.conflicts import conflicts
from catsis.config.model import Config
from catsis.errors import CatsisError, suggestion
from catsis.io.locate import require
from catsis.io.text import marked_encoding
from catsis.settings.fields import Section
from catsis.settings.tables import FileSettings

MAX_BYTES = 1 << 24
MAX_DEPTH = 20
MAX_VALUES = 1_000_000
MAX_PROBLEMS = 20
LONG_TEXT = 50_000
PATH_KEYS = (
    "output",
    "predictors",
    "phenotypes",
    "genes",
    "map",
    "keep_samples",
    "remove_samples",
    "keep_predictors",
    "remove_predictors",
)
"""Their values are kept as written, as a file's name may hold any kind of space."""
UNDECODED = re.compile("[\udc80-\udcff]")
NEVER_TYPED = re.compile("^[\u201c\u201d\u2018\u2019\u201e]")
SPACES = re.compile("[ \t\xa0]+")


def _layout_spaces(run: re.Match[str]) -> str:
    """Drop spaces at a line's end, and make plain the no-break spaces that word processors put into the layout."""
    before = run.string[run.start() - 1 : run.start()]
    after = run.string[run.end() : run.end() + 1]
    if after in ("", "\r", "\n"):
        return ""
    if before in ("", *"\r\n:-,[]{}'\"") or after in "#:,]}":
        return run[0].replace("\xa0", " ")
    return run[0]


def _text(path: Path) -> str:
    if require(path, "the config").stat().st_size > MAX_BYTES:
        raise CatsisError(f"{path}: over the limit of 16 MiB for a config. Is it a data file? Try `catsis init`.")
    raw = path.read_bytes()
    encoding = marked_encoding(raw)
    text = raw.decode(encoding or "utf-8", "replace" if encoding else "surrogateescape")
    text = UNDECODED.sub("\ufffd", text).rstrip("\x1a")  # harmless in a comment; see `_scalar`
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented by tabs; YAML may not
    return SPACES.sub(_layout_spaces, text)


def _loader(text: str) -> Any:
    """libyaml is many times faster, while PyYAML's own parser words its errors better."""
    return yaml.CBaseLoader if len(text) > LONG_TEXT and yaml.__with_libyaml__ else yaml.BaseLoader


def _check_size(text: str, path: Path) -> None:
    """Refuse deep nesting and endless lists before anything is built from them."""
    depth = 0
    values = 0
    for event in yaml.parse(text, _loader(text)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        values += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH:
            raise CatsisError(f"{path}: nested more than {MAX_DEPTH} levels deep. Settings need at most four.")
        if values > MAX_VALUES:
            raise CatsisError(
                f"{path}: holds more than {MAX_VALUES:,} values, the limit for a config. Put a long list of names "
                "in a file, and give that as filters.keep_predictors or filters.remove_predictors."
            )


def _place(path: Path, node: yaml.Node) -> str:
    return f"{path}, line {node.start_mark.line + 1}"


def _scalar(node: yaml.Node, path: Path, is_path: bool) -> str | None:
    value: str = node.value
    bare = not getattr(node, "style", None)
    if "\ufffd" in value:
        raise CatsisError(
            f"{_place(path, node)}: {value!r} is not UTF-8, and its code page is unknown. Save it as UTF-8."
        )
    if bare and NEVER_TYPED.match(value):
        raise CatsisError(f'{_place(path, node)}: {value} is in typographic quotes. Use plain ones (") or none.')
    if bare and value.lower() in ("", "~", "null"):
        return None
    if is_path:
        return value
    value = value.replace("\xa0", " ")
    return value.strip() or value


def _plain(node: yaml.Node, path: Path, budget: list[int], depth: int = 0, is_path: bool = False) -> Any:
    budget[0] -= 1
    if budget[0] < 0 or depth > MAX_DEPTH:
        raise CatsisError(
            f"{_place(path, node)}: expands past {MAX_VALUES:,} values or {MAX_DEPTH} levels. Remove the aliases."
        )
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path, budget, depth + 1, is_path) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return _scalar(node, path, is_path)
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        name = str(_plain(key, path, budget, depth + 1) or key.value)
        if name in mapping:
            raise CatsisError(f"{_place(path, key)}: {name!r} is set twice. Merge the two.")
        mapping[name] = _plain(value, path, budget, depth + 1, is_path=depth < 2 and name.lower() in PATH_KEYS)
    return mapping


def read_config(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        _check_size(text, path)
        root = yaml.compose(text, _loader(text))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "a control character"
        raise CatsisError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({problem}). Indent with spaces, put a "
            "space after each colon, and put values that hold * : # or \\ in single quotes."
        ) from None
    contents = None if root is None else _plain(root, path, [MAX_VALUES])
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
    wanted = list(dict.fromkeys(re.sub(r"^(Input|Value error,) ", "", error["msg"]) for error in errors))
    return f"{name} is {str(first['input'])[:80]!r}, but {' or '.join(wanted)}."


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
