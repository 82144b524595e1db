"""A section for each estimator of the curves: what it is, what it found and how it was set."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section


def anre(analysis: Analysis, section: Section) -> None:
    """ANRE."""
    section.say(
        "The ARCH normalised recursive estimator (ANRE) of Dahlhaus and Subba Rao (2006b) nudges",
        "the coefficients after each return, so every estimate could have been made on its date.",
        "It is a way to watch coefficients move; it mostly forecasts worse than GARCH. Its band",
        "comes from a faster recursion that lags less.",
    )
    fit = _describe(analysis, section, "ANRE")
    section.settings = {
        "step": fit.step,
        "step_chosen_by": "one-step forecast loss over the whole series",
        "scale": fit.scale,
        "observations_in_start_up": int(fit.startup.sum()),
        "share_projected_into_the_parameter_space": float(fit.projected.mean()),
    }


def kernel_qmle(analysis: Analysis, section: Section) -> None:
    """The kernel QMLE."""
    section.say(
        "The kernel quasi-maximum-likelihood estimator (QMLE) of Dahlhaus and Subba Rao (2006a)",
        "fits ARCH in a window around each date. It uses later returns too, so it is not",
        "a forecast.",
    )
    fit = _describe(analysis, section, "kernel QMLE")
    section.settings = {
        "bandwidth": fit.bandwidth,
        "observations_in_a_window": round(fit.bandwidth * len(analysis.x)),
        "bandwidth_chosen_by": "cross-validation",
        "kernel": fit.kernel,
        "degree": fit.degree,
    }


def posterior(analysis: Analysis, section: Section) -> None:
    """The spline posterior."""
    section.say(
        "Each coefficient is a penalised spline whose smoothness is learned, and the innovations",
        "are Student-t, so that single extreme days move these curves less than the others.",
    )
    fit = _describe(analysis, section, "posterior")
    diagnostics = fit.diagnostics
    section.results["diagnostics"] = asdict(diagnostics)
    section.settings = {
        "degrees_of_freedom": float(np.median(fit.draws("nu"))),
        "draws": len(fit.draws("nu")),
        "largest_R-hat": diagnostics.max_rhat,
        "least_effective_draws": round(np.nan_to_num(diagnostics.min_ess)),
        "divergences": diagnostics.divergences,
    }


def _describe(analysis: Analysis, section: Section, name: str) -> Any:
    fit, band = analysis.fit(name), analysis.comparison.bands[name]
    table = fit.overview()
    section.tabulate("The estimates over time.", table)
    section.results["coefficients"] = table.rename(columns=lambda text: text.replace(" ", "_"))
    section.cautions += analysis.warnings_of(name)
    section.paths[f"{section.key}_variance"] = fit.conditional_variance
    parts = {"": fit.params, "_band": band.estimate, "_lower": band.lower, "_upper": band.upper}
    for coefficient in fit.params:
        for suffix, frame in parts.items():
            section.paths[f"{section.key}_{coefficient}{suffix}"] = frame[coefficient]
    return fit
