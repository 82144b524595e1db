"""The folder of an experiment: its configuration, and a file for each finished chunk."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_tvarch.experiments.running.failures import may_be_transient
from bayes_tvarch.experiments.running.tally import is_tally_of
from bayes_tvarch.storage import to_json, writable_folder, write_text

Folder = str | os.PathLike[str] | None
FORMAT = 2
_MANIFEST = "experiment.json"


@dataclass(frozen=True)
class Store:
    """Where chunks are kept. With no folder, nothing is.

    Attributes
    ----------
    identity : str
        A digest of the seed and the settings. It enters each chunk's checksum, so a chunk of
        another run is never taken for one of this.
    format : int
        That of the folder. One begun in format 1 may hold chunks that have no checksum.
    """

    folder: Path | None
    seed: int
    identity: str = ""
    format: int = FORMAT

    @classmethod
    def open(
        cls, out: Folder, experiment: str, settings: Mapping[str, Any], seed: int | None
    ) -> "Store":
        """Begin a folder, or go on with one that has the same configuration."""
        if out is None:
            return cls(None, seed or 0)
        folder = writable_folder(out)
        wanted = json.loads(to_json({"experiment": experiment, **settings}))
        _begin(folder, seed or 0, wanted)
        format_, found_seed, found = _read_manifest(folder / _MANIFEST)
        if format_ == 1:  # there, a setting of this name took the seed's place
            wanted.pop("seed", None)
        differing = [name for name in wanted | found if found.get(name) != wanted.get(name)]
        if seed not in (None, found_seed):
            differing.append("seed")
        if differing:
            raise ValueError(
                f"{folder} holds the results of another configuration (it differs in "
                f"{', '.join(differing)}); choose a new folder, or delete this one"
            )
        identity = _checksum(found_seed, found)
        return cls(writable_folder(folder / "chunks"), found_seed, identity, format_)

    def load(self, key: str, size: int) -> dict[str, Any] | None:
        """A sound chunk of `size` replications, or None if it has to be run."""
        if self.folder is None:
            return None
        format_, stored = _read(self.folder / f"{key}.json")
        if format_ == FORMAT:
            sound = stored.pop("checksum", None) == _checksum(self.identity, key, stored)
        else:
            sound = (
                format_ == self.format
                and is_tally_of(stored, size)
                and not any(map(may_be_transient, stored["errors"]))
            )
        return stored if sound else None

    def save(self, key: str, result: Mapping[str, Any]) -> bool:
        """Keep a chunk, and say whether there was anywhere to keep it."""
        if self.folder is None:
            return False
        stored = {"format": FORMAT, **result, "checksum": _checksum(self.identity, key, result)}
        write_text(self.folder / f"{key}.json", json.dumps(stored))
        return True


def _begin(folder: Path, seed: int, settings: dict[str, Any]) -> None:
    """Write the configuration, unless there is one. Of runs that start together, one succeeds."""
    # A run writes its configuration before all else, so that is looked for last.
    taken = [name for name in ("chunks", "table.csv", "report.html") if (folder / name).exists()]
    if (folder / _MANIFEST).exists():
        return
    if taken:
        raise ValueError(f"{folder} already holds {taken[0]} of another run; choose a new folder")
    manifest = {"format": FORMAT, "seed": seed, "settings": settings}
    manifest["checksum"] = _checksum(seed, settings)
    with suppress(FileExistsError):
        write_text(folder / _MANIFEST, to_json(manifest), exist_ok=False)


def _read_manifest(path: Path) -> tuple[int, int, dict[str, Any]]:
    """The format, the seed and the settings."""
    format_, stored = _read(path)
    seed = stored.pop("seed", None)
    if format_ == 1 and type(seed) is int and seed >= 0:
        return 1, seed, stored
    if format_ == FORMAT and stored.get("checksum") == _checksum(seed, stored.get("settings")):
        return FORMAT, seed, stored["settings"]
    raise ValueError(f"{path} is damaged or cannot be read; restore it, or choose a new folder")


def _read(path: Path) -> tuple[int | None, dict[str, Any]]:
    """A file's format and the rest of it. What cannot be read has no format."""
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None, {}
    if not isinstance(stored, dict) or type(format_ := stored.pop("format", None)) is not int:
        return None, {}
    if format_ > FORMAT:
        raise ValueError(
            f"{path} has format {format_}, so it is damaged or was written by a later version; "
            f"this one reads formats up to {FORMAT}. Upgrade bayes-tvarch, or choose a new folder"
        )
    return format_, stored


def _checksum(*parts: Any) -> str:
    """A digest of values as JSON returns them, whatever the file's spacing and order of keys."""
    canonical = json.dumps(json.loads(json.dumps(parts)), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()
