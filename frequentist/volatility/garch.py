"""GARCH (Bollerslev, 1986)."""

from types import MappingProxyType

from frequentist.volatility.linear import SQUARE, SYMMETRIC, LinearModel


class GARCH(LinearModel):
    """σ²ₜ = ω + Σ αᵢe²ₜ₋ᵢ + Σ βⱼσ²ₜ₋ⱼ, the model that `garch` fits.

    Parameters
    ----------
    p, q : int
        The numbers of lagged squared returns (at least 1) and of lagged variances.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.GARCH(2, 1).names
    ('omega', 'alpha[1]', 'alpha[2]', 'beta[1]')
    """

    shocks = MappingProxyType({"square": SQUARE})
    weighted = (("alpha", "square"),)
    first_order_parts, news = SYMMETRIC, MappingProxyType({"alpha[1]": "reaction"})
