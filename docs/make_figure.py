"""Draw the README's figure: the four parts of GARCH on the S&P 500."""

from pathlib import Path

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.report.sections.movement import TITLES
from frequentist.tv_garch.figures import draw_parts

if __name__ == "__main__":
    x = bt.example("sp500").returns
    x = x - x.mean()
    fits = {"penalised likelihood": fq.tvgarch(x), "posterior": bt.fit_tvgarch(x, seed=1)}
    test = fq.movement_test(x, seed=1)
    verdicts = test.table["verdict"]
    axes = draw_parts(
        {name: fit.band() for name, fit in fits.items()},
        titles={part: f"{part.capitalize()}: {TITLES[found]}" for part, found in verdicts.items()},
        faint=[part for part in verdicts.index if part not in test.moved],
    )
    axes[0].figure.set_size_inches(9, 5)
    axes[0].figure.savefig(Path(__file__).parent / "figures" / "parts.png", dpi=100)
