"""The command line."""

import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        from catsis.cli.arguments import execute  # Ctrl-C often comes during these imports

        status = execute(words)
    except KeyboardInterrupt:
        advice = " The same command resumes the run; finished jobs are kept." if words[:1] == ["run"] else ""
        print(f"catsis: interrupted.{advice}", file=sys.stderr)
        status = 130
    sys.exit(status)
