"""The package's names, numbers and messages, as a reader of a report should meet them."""

import math
import re
from numbers import Integral, Real
from typing import Any

import pandas as pd

from frequentist.core.results import listed as listed
from frequentist.core.results import show

_MODELS = {
    "anre": "ANRE",
    "anre_corrected": "corrected ANRE",
    "kernel_qmle": "kernel QMLE",
    "kernel_filter": "kernel filter",
    "ewma": "moving average",
    "garch": "GARCH",
    "agarch": "AGARCH",
    "egarch": "EGARCH",
    "component_garch": "component GARCH",
    "mf2_garch": "MF2-GARCH",
    "har": "HAR regression",
}
_WORDS = {
    **_MODELS,
    **{f"{key}_t": f"{name}, Student's t" for key, name in _MODELS.items()},
    "combined": "combination",
    "qlik": "QLIK loss",
    "qlik_gap": "loss less GARCH's",
    "dm_pvalue": "p-value against GARCH",
    "in_mcs": "among the best",
    "fallback_share": "dates without a forecast",
    "hits": "losses beyond the value at risk",
    "hit_rate": "their share of all dates",
    "kupiec_pvalue": "p-value of that share",
    "independence_pvalue": "p-value of their independence",
    "christoffersen_pvalue": "p-value of both together",
    "shortfall_ratio": "loss over expected shortfall",
    "shortfall_pvalue": "p-value of the expected shortfall",
    "adjusted_pvalue": "p-value, allowing for all blocks",
    "loglikelihood": "log-likelihood",
    "qmle": "QMLE",
    "p": "lags of ARCH",
    "bic": "BIC",
    "lyapunov_exponent": "Lyapunov exponent",
    "std_err": "standard error",
    "median std err": "median standard error",
    "min": "least",
    "max": "greatest",
    "n": "sample size",
    "rmse": "root mean squared error",
    "lr": "likelihood ratio",
}
_SHARES = ("fallback_share", "hit_rate")
_SMALLEST_PVALUE = 0.001
# A clause that names a function or an argument, or says what to try, is meant for a programmer.
_FOR_CODE = re.compile(r"\w\(.*\)(?<!\d\))|\w=|`|^(or |so )?(use|try|pass|raise|see|give|call) ")


def in_words(name: Any) -> str:
    """A column's or a model's name."""
    text = str(name)
    if text.endswith("_se"):
        return f"error of {in_words(text.removesuffix('_se'))}"
    return _WORDS.get(text, text.replace("_", " "))


def cell(value: Any, *names: Any) -> str:
    """A value of a table, in the row and the column of these names."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, str):
        return _WORDS.get(value, value)
    if not isinstance(value, Real) or isinstance(value, Integral):
        return show(value)
    if any(re.search("p-?value", str(name)) for name in names):
        return pvalue(float(value), "")
    if any("R-hat" in str(name) for name in names):
        return f"{float(value):.3f}"
    if any(name in _SHARES for name in names):
        return f"{float(value):.1%}"
    return number(float(value))


def number(value: float) -> str:
    """With three significant digits, and without an exponent where that is short enough."""
    if value.is_integer() and abs(value) < 1e9:
        return f"{value + 0:,.0f}"
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.3g}"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), int(abs(value) >= 1e3))}f}"


def pvalue(value: float, symbol: str = "p ") -> str:
    """Such as "p = 0.012" or "p < 0.001". It is never zero."""
    if value < _SMALLEST_PVALUE:
        return f"{symbol}< {_SMALLEST_PVALUE}"
    return f"{symbol and symbol + '= '}{value:.{3 if value < 0.1 else 2}f}"


def sentence(text: str) -> str:
    """An error or a warning, without what has a meaning only in a program."""
    first, *rest = re.split(r"(?<=[;.]) (?=\D)", text)
    kept = [clause for clause in rest if not _FOR_CODE.search(clause[:1].lower() + clause[1:])]
    words = ["the series" if word == "x" else word for word in " ".join([first, *kept]).split(" ")]
    text = " ".join(words).rstrip(".;") + "."
    return text if words[0][-1:].isdigit() else text[0].upper() + text[1:]
