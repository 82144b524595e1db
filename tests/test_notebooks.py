"""The notebooks read well as they are stored, and still run at a reduced size."""

import ast
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

import frequentist as fq

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
SHORT_RUN = {"draws": 60, "tune": 150, "chains": 2}
# What replaces the cell tagged "parameters".
REDUCED = {
    "1-tour": {"DAYS": 1000, "DRAWS": 19},
    "2-bands": {"N": 400, "SAMPLER": SHORT_RUN, "REPLICATIONS": 2, "POSTERIOR_REPLICATIONS": 2},
    "3-minimax": {"RISK_REPLICATIONS": 10, "REPLICATIONS": 4, "SIZES": [1000, 2000]},
    "4-egarch": {"SPACING": 800, "SAMPLER": SHORT_RUN},
    "5-explosive": {"GRID": 10, "DRAWS": 99, "SAMPLER": SHORT_RUN},
    "6-forecasts": {"DAYS": 1300},
    "7-what-moved": {
        "DAYS": 1500,
        "SAMPLER": {"method": "laplace"},
        "LIMITS": {"max_replications": 99},
    },
}
LARGEST_FILE = 400_000
LOCAL_PATH = re.compile(r"/(home|Users|tmp|root|work)/|site-packages|[A-Z]:\\")

every = pytest.mark.parametrize("name", REDUCED)


def code_cells(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def is_parameters(cell):
    return "parameters" in cell.metadata.get("tags", [])


def stored_figures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.outputs)


def test_every_notebook_is_tested():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(REDUCED)


@every
def test_is_stored_after_one_clean_run(name):
    cells = code_cells(name)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert all(cell.outputs for cell in cells if not is_parameters(cell))
    assert sum(map(stored_figures, cells)) >= 2
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        assert not LOCAL_PATH.search("".join([output.get("text", ""), *texts]))
    assert (FOLDER / f"{name}.ipynb").stat().st_size < LARGEST_FILE


@every
def test_uses_the_public_interface_alone(name):
    source = "\n".join(cell.source for cell in code_cells(name))
    assert not re.search(r"\b(frequentist|bayes_tvarch)\.", source)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.pymc] if "SAMPLER" in sizes else [])
        for name, sizes in REDUCED.items()
    ],
)
def test_runs_at_a_reduced_size(name, tmp_path, monkeypatch):
    """Cells run in this process, where compiled models are shared, and not in a kernel."""
    monkeypatch.chdir(tmp_path)
    parameters, *cells = code_cells(name)
    assert is_parameters(parameters)
    namespace = {}
    exec(parameters.source, {}, namespace)
    assert set(namespace) == set(REDUCED[name])
    namespace |= REDUCED[name]

    for cell in cells:
        with warnings.catch_warnings():
            # Short series and short chains are rightly doubted.
            warnings.simplefilter("ignore", fq.TvarchWarning)
            exec(compile(cell.source, f"{name}, cell {cell.execution_count}", "exec"), namespace)
        figures = [plt.figure(number) for number in plt.get_fignums()]
        assert len(figures) == stored_figures(cell)
        for figure in figures:
            assert any(ax.has_data() for ax in figure.axes)
            figure.canvas.draw()
        plt.close("all")
    assert not any(tmp_path.iterdir())
