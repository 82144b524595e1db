"""Models of the conditional variance, one file each. `linear` holds what several share."""

from frequentist.volatility.agarch import AGARCH
from frequentist.volatility.aparch import APARCH
from frequentist.volatility.component import ComponentGARCH
from frequentist.volatility.egarch import EGARCH
from frequentist.volatility.garch import GARCH
from frequentist.volatility.gjr import GJR
from frequentist.volatility.mf2 import MF2GARCH

__all__ = ["AGARCH", "APARCH", "EGARCH", "GARCH", "GJR", "MF2GARCH", "ComponentGARCH"]
