"""Writing files so that a reader finds either the old one or the new one, whole."""

import json
import math
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.results import show

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def writable_folder(path: str | os.PathLike[str]) -> Path:
    """Create a folder if need be, and prove that a file can be written in it."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"cannot write to the folder {str(path)!r}: {cause}") from None
    return folder


@contextmanager
def replacing(path: str | os.PathLike[str], *, exist_ok: bool = True) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds.

    With `exist_ok=False`, all but one of several writers get a FileExistsError.
    """
    target = Path(path)
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        (os.replace if exist_ok else _link)(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str, *, exist_ok: bool = True) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path, exist_ok=exist_ok) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(value), indent=indent, ensure_ascii=False, allow_nan=False) + "\n"


def to_csv(table: pd.DataFrame, *, index: bool = True) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""
    labels = None if isinstance(table.index, pd.DatetimeIndex) else _escape_formula
    safe = table.rename(columns=_escape_formula, index=labels)
    safe = safe.rename_axis(index=_escape_formula(table.index.name))
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(_escape_formula)
    # Python writes the same digits as NumPy, in half the time.
    safe = safe.astype(dict.fromkeys(safe.select_dtypes("float64"), object))
    return safe.to_csv(index=index, lineterminator="\n")


def _link(scratch: Path, target: Path) -> None:
    try:
        os.link(scratch, target)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network drives have no links: the file is empty for a moment
        target.touch(exist_ok=False)
        os.replace(scratch, target)


def _escape_formula(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return "'" + cell if risky else cell


def _plain(value: Any) -> Any:
    if isinstance(value, dict | pd.Series):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("index"))
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else show(value)
