"""The report's sections, in the order shown. To add one, write a function and list it here."""

from collections.abc import Callable

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import CHANGE, EXPLOSIVE, RISK, Section
from bayes_tvarch.report.sections import (
    breaks,
    constancy,
    curves,
    explosive,
    forecasts,
    methods,
    movement,
    overview,
    parametric,
    pattern,
    robustness,
)

# Key, title, the function that fills it, and the question left open if it fails.
SECTIONS: list[tuple[str, str, Callable[[Analysis, Section], None], str | None]] = [
    ("movement", "What moved", movement.parts, CHANGE),
    ("robustness", "How firm the findings are", robustness.variants, None),
    ("volatility", "Volatility", overview.volatility, None),
    ("breaks", "Breaks", breaks.found, None),
    ("pattern", "The daily or weekly pattern", pattern.removed, None),
    ("explosive", "Explosive periods", explosive.scan, EXPLOSIVE),
    ("race", "Forecasts and risk", forecasts.race, RISK),
    ("bands", "The three bands compared", curves.bands, None),
    ("constancy", "Do the ARCH coefficients move?", constancy.tests, None),
    ("anre", "The recursive estimator (ANRE)", methods.anre, None),
    ("kernel_qmle", "The local fit (kernel QMLE)", methods.kernel_qmle, None),
    ("posterior", "The spline posterior", methods.posterior, None),
    ("garch", "GARCH and EGARCH", parametric.family, None),
    ("egarch_posterior", "EGARCH posterior", parametric.egarch_posterior, None),
    ("news_impact", "News impact", forecasts.news_impact, None),
    ("residuals", "Residual diagnostics", overview.residuals, None),
    ("data", "Data and settings", overview.data, None),
]
# The heading above a section that begins a group.
GROUPS = {
    "movement": "The findings in detail",
    "bands": "Time-varying ARCH, by three methods",
    "garch": "Fixed models, and checks",
}
# Each of these shares no slow fit with any other section. The longest comes first.
SELF_CONTAINED = [
    ("movement", "volatility", "race"),
    ("robustness",),
    ("explosive",),
    ("egarch_posterior",),
]
