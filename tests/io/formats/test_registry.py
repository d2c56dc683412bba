"""One entry is all that a format needs besides its module."""

import subprocess
import sys
from pathlib import Path

import pytest

from catsis.io.formats import registry
from catsis.io.formats.registry import Format, companions, file_format, find_format, predictor_files


@pytest.mark.parametrize(
    ("name", "expected"), [("a.b.VCF.gz", "vcf"), ("a.vcf.txt", "table"), ("a.raw.bgz", "raw"), ("a.bcf", "bcf")]
)
def test_the_format_follows_the_last_suffix(name, expected):
    assert file_format(Path(name)).name == expected


@pytest.mark.parametrize("name", ["bed", "a.gz", "a.bed.zip", "a.embed"])
def test_other_names_have_no_format(name):
    assert find_format(Path(name)) is None


def test_a_new_entry_brings_its_suffixes_companions_and_prefix(tmp_path, monkeypatch):
    new = [Format("long", [".long.txt"], "long.read"), Format("duo", [".duo"], "duo.read", companions=[[".who"]])]
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, *new])
    assert file_format(Path("a.long.txt.gz")).name == "long"
    assert file_format(Path("along.txt")).name == "table"
    for name in ("a.duo", "a.who"):
        (tmp_path / name).touch()
    assert companions(tmp_path / "a.duo") == [tmp_path / "a.who"]
    for given in ("a", "a.who", "a.*"):
        assert predictor_files([str(tmp_path / given)]) == [tmp_path / "a.duo"]


def test_the_registry_imports_no_reader():
    code = "import sys, catsis.io.formats.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
