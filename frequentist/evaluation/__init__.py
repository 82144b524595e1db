"""An out-of-sample race of variance forecasts, their combination, and backtests of their risk."""

from frequentist.evaluation.race import Race
from frequentist.evaluation.running import backtest

__all__ = ["Race", "backtest"]
