"""Whether a file has changed. Cheap: the Snakefile imports it."""

import hashlib
from pathlib import Path

HASHED_WHOLE = 8 << 20
PIECES = 32
PIECE_BYTES = 65_536


def fingerprint(path: Path) -> dict[str, int | str]:
    """Return size, time and a hash: of all bytes up to 8 MiB, past that of 32 evenly spaced pieces."""
    status = path.stat()
    digest = hashlib.sha256()
    with path.open("rb") as file:
        if status.st_size <= HASHED_WHOLE:
            digest.update(file.read())
        else:
            for piece in range(PIECES):
                file.seek((status.st_size - PIECE_BYTES) * piece // (PIECES - 1))
                digest.update(file.read(PIECE_BYTES))
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "digest": digest.hexdigest()}
