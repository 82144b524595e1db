"""What is tested, and how: the user's settings, checked."""

from typing import Any

import numpy as np

from frequentist.core.checks import as_choice, as_floats, as_integer, as_number
from frequentist.core.types import Array
from frequentist.parametric.results.fit_warnings import shortest_sample
from frequentist.suptest.grid import Grid

# Each pair of orders is compiled with its loops unrolled, and short windows cannot carry more.
LONGEST_LAG = 5
ALTERNATIVES = ("greater", "less", "two-sided")
FORMS = {"wald": "Wald", "score": "Score", "lr": "Likelihood ratio"}


class Hypothesis:
    """Hᵀθ stays at `null` (None: at an unknown level), against a window where it does not.

    The arguments are those of `sup_test`. `contrast` becomes H, with a column per restriction, and
    `subject` is Hᵀθ in words.
    """

    def __init__(
        self,
        p: int = 1,
        q: int = 1,
        *,
        contrast: Any = "persistence",
        null: Any = "estimate",
        alternative: str = "auto",
        form: str = "wald",
        grid: int = 30,
        chi: float = 0.5,
        kappa: float = 0.1,
        kappa_prime: float | None = None,
    ) -> None:
        self.p, self.q = as_integer(p, "p", 1, LONGEST_LAG), as_integer(q, "q", 0, LONGEST_LAG)
        self.contrast, self.subject = _as_contrast(contrast, self.p, self.q)
        self.restrictions, self.form = self.contrast.shape[1], as_choice(form, "form", FORMS)
        if form == "lr" and (self.restrictions > 1 or self.contrast[0].any()):
            raise ValueError(
                'form="lr" leaves omega free, so contrast must be one column without it'
            )
        if form == "lr" and chi != 0.5:
            raise ValueError('form="lr" weighs windows by their likelihood, and so takes no chi')
        self.null = _as_null(null, self.restrictions)
        self.alternative = as_alternative(alternative, self.restrictions)
        self.grid, self.chi = Grid.of(grid, kappa, kappa_prime), as_chi(chi)
        # The fewest returns with which every window, and what lies outside it, can be fitted.
        self.min_length = self.grid.length_for(shortest_sample(1 + self.p + self.q))


def as_chi(chi: float) -> float:
    """The power of a window's length in the statistic."""
    return as_number(chi, "chi", 0, 1, closed="both")


def as_alternative(alternative: str, restrictions: int) -> str:
    """One of `ALTERNATIVES`. Several restrictions have no common sign, so they are two-sided."""
    if as_choice(alternative, "alternative", ("auto", *ALTERNATIVES)) == "auto":
        return "greater" if restrictions == 1 else "two-sided"
    if restrictions > 1 and alternative != "two-sided":
        raise ValueError(
            f"alternative must be 'two-sided' for {restrictions} restrictions, not {alternative!r}"
        )
    return alternative


def orient(scores: Array, alternative: str) -> Array:
    """Turn standardised departures, with the restrictions on the last axis, into evidence."""
    if scores.shape[-1] > 1:
        return np.sqrt((scores**2).sum(axis=-1))
    if alternative == "two-sided":
        return np.abs(scores[..., 0])
    return scores[..., 0] if alternative == "greater" else -scores[..., 0]


def _as_contrast(contrast: Any, p: int, q: int) -> tuple[Array, str]:
    if isinstance(contrast, str):
        persistence = as_choice(contrast, "contrast", ("persistence", "arch")) == "persistence"
        column = np.array([0.0] + [1.0] * p + [float(persistence)] * q)
        return column[:, None], "persistence" if persistence else "the ARCH effect"
    size, matrix = 1 + p + q, as_floats(contrast, "contrast")
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    elif matrix.ndim == 2 and matrix.shape[0] != size and matrix.shape[1] == size:
        matrix = matrix.T.copy()
    if matrix.ndim != 2 or matrix.shape[0] != size or not matrix.size:
        raise ValueError(
            f"contrast must have {size} entries (omega, {p} alpha, {q} beta), or a column of that "
            f"length per restriction, but has shape {np.shape(contrast)}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError("contrast must hold finite numbers")
    # Rows are scaled as well as columns, since the entry for ω depends on the unit of x.
    rows = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    if np.linalg.matrix_rank(rows, rtol=1e-6) < matrix.shape[1]:
        raise ValueError("contrast must not be zero, and its columns must be linearly independent")
    return matrix, "the contrast"


def _as_null(null: Any, restrictions: int) -> Array | None:
    if isinstance(null, str):
        if null != "estimate":
            raise ValueError(f"null must be 'estimate' or a number, not {null!r}")
        return None
    values = as_floats(null, "null").ravel()
    if values.size not in (1, restrictions) or not np.isfinite(values).all():
        raise ValueError(
            "null must be 'estimate', or a finite number for each restriction of the contrast, "
            f"not {null!r}"
        )
    return np.broadcast_to(values, restrictions).copy()
