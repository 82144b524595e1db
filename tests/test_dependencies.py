"""A light use of every dependency, which `make lowest` repeats at each lower bound."""

import importlib
import io
import pkgutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch import cli

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
ALLOWED = {one.name: one.specifier for one in map(Requirement, PROJECT["project"]["dependencies"])}


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("typer", "0.15.1"),  # with click 8.2 and later
        ("typer", "0.17.4"),  # with current click, it lets a required option be left out
        ("statsmodels", "0.14.5"),  # with pandas 3
        ("pyarrow", "16.0.0"),  # it takes no NumPy array as a mask
        ("h5py", "3.10.0"),  # with NumPy 2
        ("h5netcdf", "1.6.1"),  # with current xarray
        ("nutpie", "0.16.2"),  # it takes no dates as coordinates
    ],
)
def test_a_version_that_is_known_to_break_is_not_allowed(name, version):
    assert version not in ALLOWED[name]


@pytest.mark.parametrize("package", [fq, bt])
def test_every_module_imports(package):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--help", 0, "analyze"),
        ("analyze --help", 0, "--no-bayes"),
        ("experiment power", 2, "--out"),
        ("experiment none --out x", 2, "minimax"),
        ("analyze", 2, "give either a FILE"),
    ],
)
def test_the_command_line_parses_and_explains(arguments, status, words, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["bayes-tvarch", *arguments.split()])
    with pytest.raises(SystemExit) as ended:
        cli.main()
    assert ended.value.code == status and words in "".join(capsys.readouterr())


@pytest.mark.parametrize("name", ["prices.csv", "prices.xlsx"])
def test_an_example_is_read_back_from_a_file(tmp_path, name):
    prices, path = bt.example("sp500").values[:200].rename("Close"), tmp_path / name
    if path.suffix == ".csv":
        path.write_text("\n" + prices.to_csv())  # pyarrow filters out the blank line
    else:
        prices.to_excel(path)
    np.testing.assert_allclose(bt.read_series(path).values, prices)


def test_statsmodels_and_matplotlib_take_a_dated_series():
    from matplotlib.figure import Figure
    from statsmodels.tsa.stattools import adfuller

    noise = pd.Series(np.random.default_rng(0).normal(size=200), pd.date_range("2020", periods=200))
    assert adfuller(noise)[1] < 0.01
    figure = Figure()
    figure.subplots().plot(noise)
    figure.savefig(io.BytesIO(), format="png")


def test_draws_are_diagnosed_and_stored(tmp_path):
    importlib.import_module("nutpie")
    from bayes_tvarch.models.compat import az, group, inference_data, xr

    draws = xr.Dataset({"a": (("chain", "draw"), np.random.default_rng(0).normal(size=(2, 500)))})
    assert bt.Diagnostics.of(draws, xr.Dataset({"diverging": 0})).ok
    inference_data({"posterior": draws}).to_netcdf(str(tmp_path / "a.nc"), engine="h5netcdf")
    np.testing.assert_array_equal(group(az.from_netcdf(tmp_path / "a.nc"), "posterior").a, draws.a)


def test_tasks_run_in_processes_and_on_a_cluster():
    from distributed import Client

    tasks = [bt.Task("a", lambda rng: {"draw": rng.normal()}, 2, chunk=1)]
    local = bt.run_tasks("toy", tasks, {}, workers=2)["a"]
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with Client(processes=False, n_workers=1, **options) as client:
        assert bt.run_tasks("toy", tasks, {}, client=client)["a"].to_dict() == local.to_dict()
