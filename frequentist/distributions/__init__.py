"""Laws of the innovations Z, one file each. All have mean zero and variance one."""

from typing import Any

from frequentist.core.checks import as_choice
from frequentist.distributions.base import Distribution, Innovations
from frequentist.distributions.ged import GED
from frequentist.distributions.normal import NORMAL, Normal
from frequentist.distributions.resampled import Resampled, as_innovations
from frequentist.distributions.skew_student import SkewStudentT
from frequentist.distributions.student import StudentT, student_or_normal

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


__all__ = [
    "GED",
    "LAWS",
    "NORMAL",
    "Distribution",
    "Innovations",
    "Normal",
    "Resampled",
    "SkewStudentT",
    "StudentT",
    "as_innovations",
    "as_law",
    "student_or_normal",
]
