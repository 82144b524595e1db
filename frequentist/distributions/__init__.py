"""Laws of the innovations Z, one file each. All have mean zero and variance one."""

from typing import Any

from frequentist.core.checks import as_choice
from frequentist.distributions.base import Distribution
from frequentist.distributions.base import Innovations as Innovations
from frequentist.distributions.ged import GED
from frequentist.distributions.normal import NORMAL as NORMAL
from frequentist.distributions.normal import Normal
from frequentist.distributions.resampled import Resampled as Resampled
from frequentist.distributions.resampled import as_innovations as as_innovations
from frequentist.distributions.skew_student import SkewStudentT
from frequentist.distributions.student import StudentT
from frequentist.distributions.student import student_or_normal as student_or_normal

LAWS: dict[str, type[Distribution]] = {
    "normal": Normal,
    "t": StudentT,
    "skewt": SkewStudentT,
    "ged": GED,
}


def as_law(innovations: Any) -> type[Distribution]:
    """The family of laws that a fit's `innovations` names."""
    if isinstance(innovations, type) and issubclass(innovations, Distribution):
        return innovations
    return LAWS[as_choice(innovations, "innovations", LAWS)]
