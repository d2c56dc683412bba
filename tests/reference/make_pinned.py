"""Rebuild pinned.json: the mixed model's own results on a small cohort.

Run it only for a change that is meant to move them.
"""

import json
import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))
import pinned  # noqa: E402

results = {f"{solver} {kind}": pinned.results(solver, kind) for solver, kind in pinned.CASES}
lines = [f"{json.dumps(name)}: {json.dumps(own)}" for name, own in results.items()]
(HERE / "pinned.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
