"""The example series, and how a series shows itself."""

import importlib

import numpy as np
import pytest

from bayes_tvarch.data import EXAMPLES, example


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_are_the_series_that_arch_loads(name):
    frame = importlib.import_module(f"arch.data.{name}").load()
    expected = frame.get("Adj Close", frame.iloc[:, 0]).dropna()
    data = example(name)
    assert (data.name, data.kind, data.periods_per_year) == (name, "prices", 252)
    assert list(data.values.index) == list(expected.index)
    np.testing.assert_allclose(data.values, expected, rtol=1e-14)


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(ValueError, match="'sp500', 'nasdaq', 'wti'"):
        example("dax")


def test_a_name_from_the_file_stays_text_in_summary_and_plot(read):
    data = read("Date,<b>$\\nonsense$\n2021-03-15,10\n2021-03-16,11\n")
    assert "<b>" not in data._repr_html_()
    assert "2021-03-15 to 2021-03-16" in data.summary()
    axes = data.plot()
    axes.figure.canvas.draw()
    assert list(axes.lines[0].get_ydata()) == [10, 11]
