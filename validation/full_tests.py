"""The test suite with its simulations at full size, and with the tests that are marked long."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from validation._checklist import Check


def run() -> Iterator[Check]:
    command = [sys.executable, "-m", "pytest", "-q", "-n", "2", "--dist", "loadfile"]
    environment = os.environ | {"FULL_SIZE": "1", "OPENBLAS_NUM_THREADS": "1"}
    status = subprocess.call(command, cwd=Path(__file__).parents[1], env=environment)
    yield Check("pytest's exit status", status, 0, 0)
