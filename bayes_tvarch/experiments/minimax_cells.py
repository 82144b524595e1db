"""One replication of each cell of the minimax experiment."""

import numpy as np
from numpy.random import Generator

from bayes_tvarch.minimax.family import LocalPerturbation
from frequentist.core.types import Array
from frequentist.distributions import NORMAL
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.process import BURN_IN, TvARCH, simulate_path
from frequentist.tvarch.recursive.stream import Settings, Stream

POSTERIOR, ANRE, CORRECTED, KERNEL = "posterior mean", "ANRE", "corrected ANRE", "kernel QMLE"
ESTIMATORS = (POSTERIOR, ANRE, CORRECTED, KERNEL)
# The fixed values of η, as shares of its range, among which the worst is sought.
ETA_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)

# ANRE's step times the returns under the bump. F's eigenvalues lie near 0.1 and 0.6, so the
# recursion remembers between a fifth of the bump and all of it.
STEP_TIMES_WINDOW = 8.0
_W = 0.5
# The slower track forgets at about 0.05 λ a step, so this many times 1/λ leave 5% of its start.
_RUN_IN = 60

SLOPED_CURVE, SLOPED_U0 = TvARCH(lambda u: 1 + u**2, lambda u: 0.1 + 0.3 * u), 0.9


def perturbation_errors(
    family: LocalPerturbation, bandwidth: float, plain: float, corrected: float, rng: Generator
) -> dict[str, Array]:
    """Squared errors for η: first at a draw from the prior, then at each of `ETA_SHARES`.

    ANRE and the kernel QMLE estimate a(u0) without knowing the family, and their error is
    projected on its direction. `plain` and `corrected` are the steps of the two forms of ANRE.
    """
    n = family.n
    centre, span = round(family.u0 * n) - 1, family.support
    # ANRE also gets a past before the sample, so that its start plays no part. That past is
    # the same for every η, and so leaves the bound as it is.
    past = max(int(_RUN_IN / min(plain, corrected)) - centre, 0)
    z = family.innovations.sample(BURN_IN + past + n, rng)
    smoother = Smoother(family.p, bandwidth * n, Kernel("epanechnikov"), degree=0)
    shape = np.zeros(past + n)
    shape[past:][span] = family.profile((np.array(span) + 1) / n)
    etas = np.array([family.draw_eta(seed=rng), *np.multiply(ETA_SHARES, family.height)])
    estimates = []
    for eta in etas:
        longer = simulate_path(family.base + np.outer(eta * shape, family.direction), z)
        x, seen = longer[past:], longer[: past + centre + 1]
        curves = [
            _anre_at_end(seen, plain, None, family.base),
            _anre_at_end(seen, corrected, _W, family.base),
            smoother.fit_at(smoother.sample(x), np.array([centre]), errors=False).params[0],
        ]
        along = (curves - family.base) @ family.direction / (family.direction @ family.direction)
        estimates.append([family.posterior(x, method="quadrature").mean, *along])
    return dict(zip(ESTIMATORS, (np.transpose(estimates) - etas) ** 2, strict=True))


def sloped_errors(n: int, plain: float, corrected: float, rng: Generator) -> dict[str, float]:
    """|â − a|² at a point where the curve has a slope, which is what plain ANRE lags behind."""
    a = SLOPED_CURVE.coefficients(np.arange(1, round(SLOPED_U0 * n) + 1) / n)
    x = simulate_path(a, NORMAL.sample(BURN_IN + len(a), rng))
    ends = {ANRE: _anre_at_end(x, plain, None, a[0])}
    ends[CORRECTED] = _anre_at_end(x, corrected, _W, a[0])
    return {name: float(np.sum((end - a[-1]) ** 2)) for name, end in ends.items()}


def _anre_at_end(x: Array, step: float, w: float | None, start: Array) -> Array:
    settings = Settings(start.size - 1, step, float(start[0] ** 0.5), tuple(start), w)
    return Stream(settings, errors=False).absorb(x[-int(2 * _RUN_IN / step) :]).params[-1]
