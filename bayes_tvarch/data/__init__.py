"""Price files as providers export them, and example series."""

from bayes_tvarch.data.examples import EXAMPLES, example
from bayes_tvarch.data.options import ReadError
from bayes_tvarch.data.reader import read_series
from bayes_tvarch.data.series import SeriesData

__all__ = ["EXAMPLES", "ReadError", "SeriesData", "example", "read_series"]
