"""Models of the conditional variance, one file each. `linear` holds what several share."""

from frequentist.volatility.agarch import AGARCH as AGARCH
from frequentist.volatility.aparch import APARCH as APARCH
from frequentist.volatility.component import ComponentGARCH as ComponentGARCH
from frequentist.volatility.egarch import EGARCH as EGARCH
from frequentist.volatility.garch import GARCH as GARCH
from frequentist.volatility.gjr import GJR as GJR
from frequentist.volatility.mf2 import MF2GARCH as MF2GARCH
