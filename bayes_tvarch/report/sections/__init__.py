"""The report's sections, in the order shown. To add one, write a function and list it here."""

from collections.abc import Callable

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.questions import CHANGE, WHEN
from bayes_tvarch.report.sections import constancy, curves, methods, overview, parametric

# Key, title, the function that fills it, and the question left open if it fails.
SECTIONS: list[tuple[str, str, Callable[[Analysis, Section], None], str | None]] = [
    ("volatility", "Volatility", overview.volatility, None),
    ("bands", "How the coefficients moved", curves.bands, WHEN),
    ("constancy", "Do they move at all?", constancy.tests, CHANGE),
    ("anre", "ANRE", methods.anre, None),
    ("kernel_qmle", "Kernel QMLE", methods.kernel_qmle, None),
    ("posterior", "Spline posterior", methods.posterior, None),
    ("garch", "GARCH and EGARCH", parametric.family, None),
    ("residuals", "Residual diagnostics", overview.residuals, None),
    ("data", "Data and settings", overview.data, None),
]
