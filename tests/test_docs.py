import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from sizes import size

import bayes_tvarch as bt
import frequentist as fq
from frequentist import movement_test, robustness

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MOVEMENT_TESTS = {}


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def shared_movement_test(x, **options):
    """Several pages open with the same slow test, whose result is frozen."""
    key = np.asarray(x).tobytes(), repr(options)
    if key not in MOVEMENT_TESTS:
        MOVEMENT_TESTS[key] = movement_test(x, **options)
    return MOVEMENT_TESTS[key]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name
)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch, short_chains):
    monkeypatch.setattr(fq, "movement_test", shared_movement_test)
    monkeypatch.setattr(fq, "robustness", partial(robustness, max_replications=size(99, 599)))
    monkeypatch.chdir(tmp_path)
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.TvarchWarning)
        for block in code_of(page):
            exec(compile(block, page.name, "exec"), names)


def test_links_lead_somewhere_and_the_index_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    index = (ROOT / "docs" / "index.md").read_text("utf-8")
    names = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"({name})" not in index] == ["index.md"]


def test_the_api_reference_lists_every_public_name():
    listed = re.findall(
        r"^   (\w+\.\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(f"{own.__name__}.{k}" for own in (fq, bt) for k in own.__all__)
