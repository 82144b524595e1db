"""Test the lowest versions that pyproject.toml allows, in a temporary environment. Needs uv.

First the tests run with all dependencies at their lower bounds; arguments go to pytest. Then each
is at its bound alone, beside the newest of the others, which is what pip leaves in an environment
that already held it. Those sets get the quick tests of tests/test_dependencies.py.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def lowest_pins() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [bound.replace(">=", "==") for bound in bounds]


def passes(scratch: Path, pins: list[str], tests: list[str]) -> bool:
    python = scratch / "venv" / "bin" / "python"
    install = ["uv", "pip", "install", "--quiet", "--exact", "--upgrade", "--python", python]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(scratch / "numba")}
    return all(
        subprocess.run(command, cwd=ROOT, env=environment).returncode == 0
        for command in (
            [*install, "--editable", ".[cluster,dev]", *pins],
            [python, "-m", "pytest", "--quiet", *tests],
        )
    )


def main() -> None:
    pins = lowest_pins()
    sets = {"all lower bounds": (pins, sys.argv[1:])}
    sets |= {pin: ([pin], ["tests/test_dependencies.py"]) for pin in pins}
    broken = []
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["uv", "venv", "--quiet", "--python", "3.11", f"{scratch}/venv"], check=True)
        for name, (pinned, tests) in sets.items():
            print(f"With {name}:", flush=True)
            if not passes(Path(scratch), pinned, tests):
                broken.append(name)
    if broken:
        sys.exit(f"The tests fail with {', '.join(broken)}")


if __name__ == "__main__":
    main()
