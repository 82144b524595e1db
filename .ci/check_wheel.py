"""Build the wheel, install it read-only outside the checkout, and run a small analysis from it."""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = """
import sys
import bayes_tvarch as bt, frequentist as fq
from bayes_tvarch.report.page import render
assert all(package.__file__.startswith(sys.argv[1]) for package in (bt, fq))
assert all(getattr(fq, name) for name in fq.__all__)
assert "<h1>wheel</h1>" in render("wheel", "", {}, [])
print(len(fq.anre(bt.example("sp500").returns).params))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        site, pip = Path(scratch, "site"), [sys.executable, "-m", "pip", "--quiet"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT], check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        sources = {
            path.relative_to(ROOT).as_posix()
            for package in ("frequentist", "bayes_tvarch")
            for path in (ROOT / package).rglob("*")
            if path.is_file() and "__pycache__" not in path.parts
        }
        if missing := sources - set(zipfile.ZipFile(wheel).namelist()):
            sys.exit(f"the wheel lacks {sorted(missing)}")
        subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)
        for path in site.rglob("*"):
            path.chmod(path.stat().st_mode & ~0o222)
        environment = {**os.environ, "PYTHONPATH": str(site), "XDG_CACHE_HOME": scratch}
        output = subprocess.check_output(
            [sys.executable, "-c", PROGRAM, str(site)], cwd=scratch, env=environment
        )
        subprocess.run(
            [site / "bin" / "bayes-tvarch", "--help"], cwd=scratch, env=environment, check=True
        )
    print(f"{wheel.name} holds all {len(sources)} files, and fitted {json.loads(output)} returns")


if __name__ == "__main__":
    main()
