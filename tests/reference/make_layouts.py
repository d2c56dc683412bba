"""Rewrite `cohort.bed` in PLINK's layouts with a row for each variant. Needs plink1.9 and plink2."""

import gzip
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent

with tempfile.TemporaryDirectory() as scratch:
    files = ["--bfile", str(HERE / "cohort"), "--out", f"{scratch}/cohort"]
    subprocess.run(["plink1.9", *files, "--keep-allele-order", "--recode", "transpose"], check=True)
    subprocess.run(["plink2", *files, "--export", "A-transpose"], check=True)
    shutil.copy(f"{scratch}/cohort.tfam", HERE)
    for name in ("cohort.tped", "cohort.traw"):
        (HERE / f"{name}.gz").write_bytes(gzip.compress(Path(scratch, name).read_bytes(), mtime=0))
