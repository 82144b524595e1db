"""The shape of the source: no import circles, no crowded folders, and examples that run."""

import doctest
import graphlib
import importlib
import inspect
import re
import warnings
from pathlib import Path

import grimp
import pytest

import bayes_tvarch as bt
import frequentist as fq

ROOT = Path(__file__).parents[1]
PACKAGES = ("frequentist", "bayes_tvarch")
FILES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_no_file_imports_itself_in_a_circle():
    # Imports inside functions and for type checking count too.
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    edges = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(edges).static_order())) == len(edges) > 100


def test_no_folder_holds_more_than_twelve_modules():
    folders = [path.parent for path in FILES if path.name != "__init__.py"]
    assert {folder for folder in folders if folders.count(folder) > 12} == set()


@pytest.mark.parametrize(
    "path",
    [path for path in FILES if ">>> " in path.read_text("utf-8")],
    ids=lambda path: path.stem,
)
def test_the_examples_in_docstrings_run(path, short_chains):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("package", [fq, bt])
def test_every_public_name_has_a_docstring_that_stands_by_itself(package):
    for name in package.__all__:
        text = inspect.getdoc(thing := getattr(package, name))
        assert ">>> " in text and not re.search("As in `|See `", text), name
        if inspect.isfunction(thing):
            assert "\nReturns\n" in text, name
            for argument in inspect.signature(thing).parameters:
                assert re.search(rf"(?m)^(\w+, )*\**{argument}\b", text), f"{name}: {argument}"
