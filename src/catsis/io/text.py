"""The one place where bytes become lines: compression, encodings, line ends and size limits."""

import codecs
import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from catsis.errors import CatsisError
from catsis.settings.questions import Answer, Question

MAX_LINE = 1 << 27
MAX_BLANK_LINES = 1 << 21  # more than a whole spreadsheet
MAX_EXPANSION = 900  # gzip tops out near 1,030; a table with 0.2% ones reaches 250
EXPANSION_CHECKED_FROM = 1 << 27
MAX_LINES_PER_BYTE = 20  # xz packs 5 consecutive numbers into a byte
LINES_CHECKED_FROM = 1 << 18
COMPRESSED_START = re.compile(
    rb"\x1f\x8b|BZh[1-9](1AY&SY|\x17rE8P\x90)|\xfd7zXZ\x00|\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"
)
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
UNDECODED = re.compile("[\udc80-\udcff]")


def damaged(path: Path, reason: object) -> CatsisError:
    return CatsisError(f"{path}: the compressed data is cut off or damaged ({reason}). Copy or download it again.")


def too_long(path: Path, number: int) -> CatsisError:
    return CatsisError(f"{path}, line {number}: longer than the limit of {MAX_LINE:,} characters. Is it a text file?")


def _expands_too_far(path: Path) -> CatsisError:
    return CatsisError(f"{path}: decompresses past the limit for its size. If it is your data, decompress it first.")


def check_bgzf_end(path: Path) -> None:
    """A bgzip file that was cut between two blocks is valid gzip, and only its end marker tells."""
    with path.open("rb") as file:
        head = file.read(16)
        file.seek(max(0, path.stat().st_size - len(BGZF_END)))
        if head[:4] == BGZF_END[:4] and head[12:14] == b"BC" and file.read() != BGZF_END:
            raise damaged(path, "bgzip's end marker is missing")


def _decompressor(file: BinaryIO, head: bytes) -> Any:
    """Python's own bz2 and lzma, and so xopen, stop without an error at a later stream that they cannot read."""
    if head.startswith(b"\x1f\x8b"):
        from isal import igzip

        return igzip.IGzipFile(fileobj=file)
    if head.startswith(b"BZh"):
        import pyarrow

        return pyarrow.CompressedInputStream(file, "bz2")
    if head.startswith(b"\xfd"):
        import xz

        return xz.open(file, "rb")
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.open(file, options={zstd.DecompressionParameter.window_log_max: 31})


class _Decompressed(io.RawIOBase):
    """Names the file in a library's errors, and bounds the bytes that any reader can take."""

    def __init__(self, path: Path, file: BinaryIO, head: bytes) -> None:
        self.path = path
        self.allowance = max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * path.stat().st_size)
        self.opening = (file, head)
        self.stream: Any = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            self.stream = _decompressor(*self.opening) if self.stream is None else self.stream
            data = self.stream.read(len(buffer))
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # each library has classes of its own
            raise damaged(self.path, error) from None
        self.allowance -= len(data)
        if self.allowance < 0:
            raise _expands_too_far(self.path)
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_bytes(path: Path) -> Iterator["io.BufferedReader[Any]"]:
    """Open a file that may be compressed by gzip, bzip2, xz or zstd, whatever its name says."""
    with io.BufferedReader(io.FileIO(path), 1 << 20) as file:
        head = file.peek(16)[:16]
        check_bgzf_end(path)
        yield io.BufferedReader(_Decompressed(path, file, head), 1 << 20) if COMPRESSED_START.match(head) else file


def _unicode(head: bytes, encoding: str | None = None) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return encoding if encoding and encoding.startswith("utf-") and b"\0" in head else "utf-8-sig"


def first_text(path: Path, size: int) -> str:
    """Return what the first bytes say, for a look at a file. Its faults are left for its reader to report."""
    try:
        with open_bytes(path) as stream:
            head = stream.read(size)
    except (CatsisError, OSError):
        return ""
    return head.decode(_unicode(head), "replace")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are not blank. `encoding` is for text that is neither UTF-8 nor marked UTF-16."""
    most_lines = max(LINES_CHECKED_FROM, MAX_LINES_PER_BYTE * path.stat().st_size)
    with open_bytes(path) as stream:
        text = io.TextIOWrapper(stream, _unicode(stream.peek(4)[:4], encoding), errors="surrogateescape")
        number = 0
        last = 0
        try:
            while line := text.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE:
                    raise too_long(path, number)
                if number > most_lines:
                    raise _expands_too_far(path)
                if not line.isascii() or "\x00" in line:
                    line = _decoded(line, path, number, encoding)
                if line.strip(" \t\n\x1a\xa0"):
                    last = number
                    yield number, line
                elif number - last > MAX_BLANK_LINES:
                    raise CatsisError(f"{path}: over {MAX_BLANK_LINES:,} blank lines after line {last}. Remove them.")
        except UnicodeError:
            raise CatsisError(f"{path}, after line {number}: broken {text.encoding}. Save it again as UTF-8.") from None


def _decoded(line: str, path: Path, number: int, encoding: str | None) -> str:
    if "\x00" in line:
        raise CatsisError(
            f"{path}, line {number}: binary data, not text. Check the file's format and its extension. For UTF-16 "
            "without a byte-order mark, set tables.encoding: utf-16-le."
        )
    bad = UNDECODED.search(line)
    if not bad:
        return line.replace("\ufeff", "")
    try:
        return line.encode("utf-8", "surrogateescape").decode(encoding or "utf-8")
    except UnicodeDecodeError:
        near = UNDECODED.sub("?", line[max(0, bad.start() - 15) : bad.start() + 15].strip())
        raise Question(
            f"{path}, line {number}: the text near {near!r} is not {encoding or 'UTF-8'}, and a file does not say "
            "which code page it uses. Save it as UTF-8, or name the code page.",
            Answer("If it is from Western Windows", "tables.encoding", "cp1252"),
        ) from None
