"""The one place where bytes become lines: compression, encodings, line ends and size limits."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from catsis.errors import CatsisError

MAX_LINE = 1 << 27
MAX_BLANK_LINES = 1 << 21  # more than a whole spreadsheet
MAX_EXPANSION = 900  # gzip tops out near 1,030; a table with 0.2% ones reaches 250
EXPANSION_CHECKED_FROM = 1 << 27
MAX_DECOMPRESSED = 1 << 44
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
UNDECODED = re.compile("[\x00\udc80-\udcff]")
COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
"""How such a file starts."""


def damaged(path: Path, reason: object) -> CatsisError:
    return CatsisError(f"{path}: the compressed data is cut off or damaged ({reason}). Copy or download it again.")


def check_bgzf_end(path: Path) -> None:
    """A bgzip file cut between two blocks is valid gzip; only its end marker tells."""
    with path.open("rb") as file:
        head = file.read(16)
        if head[:4] == BGZF_END[:4] and head[12:14] == b"BC":
            file.seek(max(0, path.stat().st_size - len(BGZF_END)))
            if file.read() != BGZF_END:
                raise damaged(path, "bgzip's end marker is missing")


def _decompressor(file: BinaryIO, compression: str) -> tuple[Any, Any]:
    """Return the stream, and its library's own class of error."""
    if compression == "gzip":
        from isal import igzip, isal_zlib

        return igzip.IGzipFile(fileobj=file), isal_zlib.error
    if compression == "zstd":
        import pyarrow as pa

        return pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd"), pa.ArrowException
    import bz2
    import lzma

    return (bz2.BZ2File(file), ValueError) if compression == "bz2" else (lzma.LZMAFile(file), lzma.LZMAError)


class _Decompressed(io.RawIOBase):
    def __init__(self, path: Path, file: BinaryIO, compression: str) -> None:
        self.path = path
        self.file = file
        self.produced = 0
        self.stream, self.fault = _decompressor(file, compression)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self.stream.readinto(buffer)
        except (EOFError, OSError, self.fault) as error:
            raise damaged(self.path, f"within its first {self.file.tell():,} bytes: {error}") from None
        self.produced += count
        if self.produced > min(MAX_DECOMPRESSED, max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * self.file.tell())):
            raise CatsisError(
                f"{self.path}: decompresses past the limit ({MAX_EXPANSION} times its size, or 16 TiB). "
                "If it really is your data, decompress it first."
            )
        return count


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file that may be compressed, whatever its name says."""
    with path.open("rb", buffering=1 << 20) as file:
        reader = cast(io.BufferedReader, file)
        head = reader.peek(16)[:16]
        compression = next((name for name, start in COMPRESSIONS.items() if start.match(head)), None)
        if compression:
            check_bgzf_end(path)
            yield io.BufferedReader(_Decompressed(path, file, compression), 1 << 20)
        else:
            yield reader


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes prove, if any."""
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    even = head[:200:2]
    odd = head[1:200:2]
    if odd.count(0) > 0.7 * len(odd) and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.7 * len(even) and 0 not in odd else None


def first_text(path: Path, size: int) -> str:
    """Return what the first bytes say, for a look at a file. Its faults are left for its reader to report."""
    try:
        with open_bytes(path) as stream:
            head = stream.read(size)
    except (CatsisError, OSError):
        return ""
    return head.decode(marked_encoding(head) or "utf-8", "replace")


def too_long(path: Path, number: int) -> CatsisError:
    return CatsisError(f"{path}, line {number}: longer than the limit of {MAX_LINE:,} characters. Is it a text file?")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are not blank. `encoding` is for files that are neither marked nor UTF-8."""
    with open_bytes(path) as stream:
        marked = marked_encoding(stream.peek(200)[:200])
        text = io.TextIOWrapper(stream, marked or "utf-8", errors="surrogateescape")
        number = 0
        last = 0
        try:
            while line := text.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE:
                    raise too_long(path, number)
                if not line.isascii() or "\x00" in line:
                    line = _decoded(line, f"{path}, line {number}", encoding)
                if line.strip(" \t\n\x1a\xa0"):
                    last = number
                    yield number, line
                elif number - last > MAX_BLANK_LINES:
                    raise CatsisError(f"{path}: over {MAX_BLANK_LINES:,} blank lines after line {last}. Remove them.")
        except UnicodeError:
            raise CatsisError(f"{path}, after line {number}: broken {marked} text. Save it again as UTF-8.") from None


def _decoded(line: str, place: str, encoding: str | None) -> str:
    if "\x00" in line:
        raise CatsisError(f"{place}: binary data, not text. Check the file's format and its extension.")
    bad = UNDECODED.search(line)
    if not bad:
        return line.replace("\ufeff", "")
    raw = line.encode("utf-8", "surrogateescape")
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        near = UNDECODED.sub("?", line[max(0, bad.start() - 15) : bad.start() + 15].strip())
        raise CatsisError(
            f"{place}: the text near {near!r} is not {encoding or 'UTF-8'}, and a file does not say which code page "
            "it uses. Save it as UTF-8, or set tables.encoding (cp1252 for Western Windows)."
        ) from None
