"""Checks of what runs beside the returns: regressors and weights."""

from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import LARGEST, Returns, as_floats
from frequentist.core.types import Array
from frequentist.engine.model import VolatilityModel


def as_design(
    values: Any, name: str, rows: pd.Index | int, columns: tuple[str, ...] | None = None
) -> tuple[Array, tuple[str, ...]]:
    """Regressors with a row each, and their names.

    Parameters
    ----------
    values : array, Series, DataFrame or None
    name : str
    rows : Index or int
        The labels of the returns, by which labelled values are picked, or a number of steps.
    columns : tuple of str, optional
        The regressors of a fit, which these must be too.
    """
    n = rows if isinstance(rows, int) else len(rows)
    if values is None:
        if columns:
            raise ValueError(
                f"{name} must be given: the fit has {', '.join(columns)}, and needs a row of "
                f"their values for each of the {n:,} returns in question"
            )
        return np.empty((0, n)), ()
    if columns == ():
        raise ValueError(f"{name} were given, but the fit has none")
    names = None
    if isinstance(values, pd.Series | pd.DataFrame):
        values, names = _by_label(values, name, rows, columns)
    elif isinstance(values, np.ndarray) and values.dtype == bool:
        values = values * 1.0
    table = as_floats(values, name)
    if table.ndim < 2:
        table = table.reshape(1, -1) if n == 1 else table.reshape(-1, 1)
    if table.ndim > 2 or table.shape != (n, len(columns or table.T)) or not table.size:
        wanted = f" and {len(columns)} columns" if columns else ""
        raise ValueError(f"{name} must have {n:,} rows{wanted}, but has the shape {table.shape}")
    names = columns or names or tuple(f"x{k}" for k in range(table.shape[1]))
    _refuse(~(np.abs(table) <= LARGEST), table, names, f"{name} must be finite")
    return np.array(table.T, order="C"), names


def check_identified(design: Array, names: tuple[str, ...], name: str) -> None:
    """Refuse regressors that cannot be told from each other, or from the intercept."""
    if not len(design):
        return
    centred = design - design.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.mean(centred**2, axis=1))
    for column, size, values in zip(names, spread, design, strict=True):
        if size <= 1e-12 * np.abs(values).max():
            raise ValueError(
                f"{column} of {name} is constant; drop it, as the model has an intercept"
            )
    scaled = centred / spread[:, None]
    if len(design) > 1 and np.linalg.eigvalsh(scaled @ scaled.T / design.shape[1])[0] < 1e-10:
        raise ValueError(
            f"a column of {name} is a linear combination of the others and a constant; drop one"
        )


def check_signs(design: Array, names: tuple[str, ...], model: VolatilityModel) -> None:
    """Refuse regressors of the variance that could take it below zero."""
    if not len(design):
        return
    if model.intercept not in model.names:
        raise ValueError(
            f"variance_regressors add to the parameter {model.intercept!r}, which the model lacks; "
            "set its attribute intercept to one of its names"
        )
    if model.needs_positive_intercept:
        rule = "variance_regressors must not be negative, except in a model of the log variance"
        _refuse(design.T < 0, design.T, names, rule)


def kept_columns(design: Array, returns: Returns) -> Array:
    """Of a column for each given return, those that go with the returns that are fitted."""
    return design if returns.kept is None else np.ascontiguousarray(design[:, returns.kept])


def as_weights(values: Any, returns: Returns, fewest: int) -> Array | None:
    """A weight for each return, or None."""
    if values is None:
        return None
    weights = as_design(values, "weights", returns.given.index, ("weights",))[0]
    _refuse(weights.T < 0, weights.T, ("weights",), "weights must not be negative")
    weights = kept_columns(weights, returns)
    if (count := np.count_nonzero(weights)) < fewest:
        raise ValueError(f"weights leave {count} returns, and {fewest} are needed")
    return weights[0]


def _by_label(
    values: pd.Series | pd.DataFrame,
    name: str,
    rows: pd.Index | int,
    columns: tuple[str, ...] | None,
) -> tuple[pd.DataFrame, tuple[str, ...] | None]:
    frame = values.to_frame() if isinstance(values, pd.Series) else values
    names = None if isinstance(frame.columns, pd.RangeIndex) else tuple(map(str, frame.columns))
    if names and len(set(names)) < len(names):
        raise ValueError(f"the columns of {name} must have distinct names")
    if names and columns and isinstance(values, pd.DataFrame) and name != "weights":
        if set(names) == set(columns):
            frame = frame.iloc[:, [names.index(column) for column in columns]]
        elif columns != tuple(f"x{k}" for k in range(len(columns))):
            raise ValueError(
                f"{name} must have the columns {', '.join(columns)}, not {', '.join(names)}"
            )
    if isinstance(rows, pd.Index) and not frame.index.equals(rows):
        # An array's positions are no labels, and so say nothing of which row belongs where.
        plain = [index.equals(pd.RangeIndex(len(index))) for index in (rows, frame.index)]
        if not (any(plain) and len(frame) == len(rows)):
            if (any(plain) and rows.dtype.kind != frame.index.dtype.kind) or all(plain):
                raise ValueError(f"{name} must have {len(rows):,} rows, but has {len(frame):,}")
            if not frame.index.is_unique:
                raise ValueError(f"{name} has repeated labels, so its rows cannot be matched to x")
            if (missing := ~rows.isin(frame.index)).any():
                raise ValueError(f"{name} has no row for the return at {rows[missing][0]}")
            frame = frame.loc[rows]
    flags = [pd.api.types.is_bool_dtype(dtype) for dtype in frame.dtypes]
    return frame.astype(dict.fromkeys(frame.columns[flags], float)), names


def _refuse(bad: Array, table: Array, names: tuple[str, ...], rule: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(f"{rule}, but {names[column]} is {table[row, column]:g} at position {row}")
