"""GARCH, AGARCH and invertible EGARCH, with constant parameters."""

from dataclasses import asdict

import pandas as pd

from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section

MODELS = ("GARCH", "AGARCH", "EGARCH")


def family(analysis: Analysis, section: Section) -> None:
    """The three fits side by side, and whether EGARCH's filter can be trusted."""
    fits = analysis.working(*MODELS) or {"GARCH": analysis.fit("GARCH")}
    best = min(fits, key=lambda name: fits[name].bic)
    section.say(
        "These models keep their parameters fixed. AGARCH and EGARCH let falls and rises differ.",
        "By the Bayesian information criterion (BIC), which is lower for a better model,",
        f"{best} fits best; its persistence is {fits[best].persistence:.3f}.",
    )
    measures = ("loglikelihood", "bic", "persistence", "lyapunov_exponent", "converged")
    rows = {name: {key: getattr(fit, key) for key in measures} for name, fit in fits.items()}
    section.tabulate("Gaussian quasi-likelihood.", pd.DataFrame.from_dict(rows, orient="index"))
    estimates = {
        name: pd.DataFrame({"estimate": fit.params, "std_err": fit.std_err})
        for name, fit in fits.items()
    }
    table = pd.concat(estimates, names=["model", "parameter"])
    section.tabulate("Estimates with sandwich standard errors.", table)
    for name, fit in fits.items():
        section.results[name] = {**rows[name], "params": fit.params, "std_err": fit.std_err}
        section.paths[f"{name.lower()}_variance"] = fit.conditional_variance
        section.cautions += [f"{name}: {note}" for note in fit.notes]
    for name in (name for name in MODELS if name not in fits):
        section.cautions.append(f"{name} could not be fitted. {analysis.failure(name)}")
    if (egarch := fits.get("EGARCH")) is not None:
        section.say(
            "An EGARCH filter that does not forget its start gives meaningless volatilities, so",
            "this fit is held to the invertibility constraint of Wintenberger and Cai.",
            f"The constraint binds, at a cost of {egarch.constraint_cost:.2f} in log-likelihood."
            if egarch.constraint_binds
            else "The constraint does not bind here.",
            f"The filter's rate of contraction is {egarch.contraction:.3f}; negative is good.",
        )
        section.draw("The EGARCH filter from different starts.", egarch.plot_forgetting)
        checks = ("invertibility", "contraction", "constraint_binds", "constraint_cost")
        section.results["EGARCH"] |= {key: getattr(egarch, key) for key in checks}


def egarch_posterior(analysis: Analysis, section: Section) -> None:
    """Credible intervals of invertible EGARCH, beside the asymptotic ones."""
    posterior = analysis.fit("EGARCH posterior")
    comparison = posterior.compare(analysis.fit("EGARCH"))
    section.say(
        "Every draw of this posterior meets the invertibility constraint. Where that binds,",
        "the QMLE sits on its edge and normal intervals do not apply, but credible ones still do.",
        "Both assume normal innovations, and only the QMLE's interval allows for heavier tails.",
    )
    caption = "Each parameter's posterior and normal limit, over their 95% intervals."
    section.draw(caption, comparison.plot, rows=2, columns=2, height=1.9, share_x=False)
    section.tabulate("95% intervals.", comparison.table)
    section.cautions += analysis.warnings_of("EGARCH posterior")
    section.results = {"intervals": comparison.table, "diagnostics": asdict(posterior.diagnostics)}
