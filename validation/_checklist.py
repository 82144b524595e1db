"""Measured figures beside their targets, shared by the validation runs and the benchmarks."""

import importlib
import math
import pkgutil
import shutil
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Check:
    """A figure and the range it should lie in. With no limits, it is only reported."""

    name: str
    value: float
    low: float = -math.inf
    high: float = math.inf
    std_err: float | None = None

    @property
    def met(self) -> bool:
        return self.low <= self.value <= self.high

    def __str__(self) -> str:
        error = "" if self.std_err is None else f" ± {self.std_err:.2g}"
        limits = [
            f"{sign} {limit:.4g}"
            for sign, limit in (("≥", self.low), ("≤", self.high))
            if math.isfinite(limit)
        ]
        verdict = "MISS" if not self.met else "ok" if limits else ""
        target = f"  (target {', '.join(limits)})" if limits else ""
        return f"{verdict:<5}{self.name}: {self.value:.4g}{error}{target}"


def fresh_folder(name: str) -> Path:
    """An empty place for an experiment's report, so that nothing resumes from older code."""
    folder = Path("out", "validation", name)
    shutil.rmtree(folder, ignore_errors=True)
    return folder


def run_package(package: str) -> None:
    """Run the modules named on the command line, or all; exit with 1 if a target is missed."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    known = [module.name for module in found if not module.name.startswith("_")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no such part: {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    missed = 0
    for name in sys.argv[1:] or known:
        print(f"\n== {name}", flush=True)
        began = time.monotonic()
        for check in importlib.import_module(f"{package}.{name}").run():
            print(check, flush=True)
            missed += not check.met
        print(f"({time.monotonic() - began:.0f} s)")
    print(f"\n{missed} targets missed")
    sys.exit(bool(missed))
