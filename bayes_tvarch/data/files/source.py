"""The bytes of a file, unpacked and within the limit on size."""

import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from bayes_tvarch.data.options import ReadError, listed, quoted

MAX_BYTES = 250_000_000
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
# A compound file, or the bare records that Excel 2 to 4 and some exporters write.
_OLD_WORKBOOK = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


def load(path: Path, notes: list[str]) -> bytes:
    """The content of a file, or of the one file in a zip or gzip archive."""
    try:
        if path.is_dir():
            raise ReadError("this is a folder; give the path of a file in it")
        with path.open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            content = _read_within_limit(file)
    except FileNotFoundError:
        raise ReadError(f"there is no such file in {path.parent.absolute()}") from None
    except OSError as error:
        raise ReadError(f"the file cannot be opened: {error.strerror}") from None
    try:
        if content.startswith(_GZIP):
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
        elif content.startswith(_ZIP):
            content = _unzip(content, notes)
    except ReadError:
        raise
    except NotImplementedError:
        raise ReadError("the archive is packed by a method that is not read; unpack it") from None
    except _DAMAGE:
        raise ReadError("the file is damaged or cut short; download it again") from None
    if not content:
        raise ReadError("the file is empty")
    return content


def is_workbook(content: bytes) -> bool:
    """Whether what `load` gave is a spreadsheet and not text."""
    return content.startswith(_ZIP) or _OLD_WORKBOOK.match(content) is not None


def is_parquet(content: bytes) -> bool:
    """Whether what `load` gave is Parquet, and not text whose first column is named PAR1."""
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or content[4:5] == b"\x15")


def _unzip(content: bytes, notes: list[str]) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise ReadError("the archive has a password; unpack it")
        files = [name for name in archive.namelist() if not name.endswith("/")]
        names = [name for name in files if not PurePosixPath(name).name.startswith(".")]
        if "content.xml" in names or any(name.startswith(("xl/", "xl\\")) for name in names):
            if archive.testzip():
                raise zipfile.BadZipFile
            return content
        if len(names) != 1:
            raise ReadError(f"the archive must hold one file, not {listed(names)}; unpack it")
        notes.append(f"The archive holds {quoted(names[0])}, which is read.")
        inner = archive.read(names[0])
    if not inner.startswith(_ZIP):
        return inner
    if len(notes) > 1:
        raise ReadError("the archive holds further archives; unpack it")
    return _unzip(inner, notes)


def _read_within_limit(file: io.BufferedIOBase) -> bytes:
    # In pieces, because a pipe or an archive does not tell its size beforehand.
    content = io.BytesIO()
    while content.write(file.read(1 << 22)):
        check_size(content.tell())
    return content.getvalue()


def check_size(size: int) -> None:
    """Refuse a number of bytes that is past the limit."""
    if size > MAX_BYTES:
        raise ReadError(
            f"the file is too large: the limit is {MAX_BYTES / 1e6:,.0f} MB, unpacked; keep only "
            "the dates and the prices, or load it with pandas and pass the returns in Python"
        )
