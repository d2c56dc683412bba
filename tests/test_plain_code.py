"""One idea to a line: what ruff has no rule for."""

import ast
from pathlib import Path

from helpers import ROOT


def packed_lines(source):
    """Return the numbers of the lines that pack several assignments, or turn the formatter off."""
    numbers = set()
    for node in ast.walk(ast.parse(source)):
        if (
            isinstance(node, ast.Assign)
            and isinstance(node.targets[0], ast.Tuple)
            and isinstance(node.value, ast.Tuple)
        ):
            numbers.add(node.lineno)
    for number, line in enumerate(source.splitlines(), 1):
        if "# fmt:" in line:
            numbers.add(number)
    return sorted(numbers)


def test_packing_is_told_from_unpacking():
    assert packed_lines("a, b = 1, 2\nc, d = divmod(7, 2)\ne = (1, 2)\nf = 3  # fmt: skip\n") == [1, 4]


def test_the_source_has_one_idea_to_a_line():
    paths = [path for folder in ("src", "workflow") for path in Path(ROOT, folder).rglob("*.py")]
    assert paths
    found = [f"{path}:{number}" for path in paths for number in packed_lines(path.read_text(encoding="utf-8"))]
    assert found == []
