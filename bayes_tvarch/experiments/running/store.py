"""The folder of an experiment: its configuration, and a file for each finished chunk."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_tvarch.storage import to_json, writable_folder, write_text

FORMAT = 1
_MANIFEST = "experiment.json"
_CHUNK_KEYS = {"format", "count", "errors", "kept", "means", "squares"}


@dataclass(frozen=True)
class Store:
    """Where chunks are kept. With no folder, nothing is."""

    folder: Path | None
    seed: int

    @classmethod
    def open(
        cls,
        out: str | os.PathLike[str] | None,
        experiment: str,
        settings: Mapping[str, Any],
        seed: int | None,
    ) -> "Store":
        """Begin a folder, or go on with one that has the same configuration."""
        if out is None:
            return cls(None, seed or 0)
        folder = writable_folder(out)
        wanted = json.loads(to_json({"experiment": experiment, **settings}))
        if not (folder / _MANIFEST).exists():
            if taken := [
                n for n in ("chunks", "table.csv", "report.html") if (folder / n).exists()
            ]:
                raise ValueError(
                    f"{folder} already holds {taken[0]} of another run; choose a new folder"
                )
            write_text(folder / _MANIFEST, to_json({"format": FORMAT, "seed": seed or 0, **wanted}))
        found = _read(folder / _MANIFEST)
        if found is None or found.get("format") != FORMAT or "seed" not in found:
            raise ValueError(f"{folder / _MANIFEST} is damaged, or was written by a later version")
        if seed is not None:
            wanted["seed"] = seed
        if differing := [name for name, value in wanted.items() if found.get(name) != value]:
            raise ValueError(
                f"{folder} holds the results of another configuration (it differs in "
                f"{', '.join(differing)}); choose a new folder, or delete this one"
            )
        return cls(writable_folder(folder / "chunks"), found["seed"])

    def load(self, key: str) -> dict[str, Any] | None:
        """A finished chunk, or None if it has to be run."""
        stored = None if self.folder is None else _read(self.folder / f"{key}.json")
        return stored if stored and stored.keys() == _CHUNK_KEYS else None

    def save(self, key: str, result: Mapping[str, Any]) -> bool:
        """Keep a chunk, and say whether there was anywhere to keep it."""
        if self.folder is not None:
            write_text(self.folder / f"{key}.json", json.dumps({"format": FORMAT, **result}))
        return self.folder is not None


def _read(path: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return stored if isinstance(stored, dict) else None
