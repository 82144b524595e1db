"""Index labels in JSON."""

from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd


def to_stored(label: Any) -> Any:
    """Dates and numbers come back as they were, and any other label as text."""
    if isinstance(label, date | np.datetime64):
        moment = pd.Timestamp(label)
        return {"time": moment.isoformat(), "zone": moment.tz and str(moment.tz)}
    if isinstance(label, pd.Period):
        return {"period": str(label), "frequency": label.freqstr}
    return np.asarray(label).item() if isinstance(label, Real) else str(label)


def from_stored(stored: Any) -> Any:
    """The inverse of `to_stored`."""
    if not isinstance(stored, dict):
        return stored
    if "period" in stored:
        return pd.Period(stored["period"], stored["frequency"])
    moment = pd.Timestamp(stored["time"])
    try:
        return moment.tz_convert(stored["zone"]) if stored["zone"] else moment
    except (KeyError, ValueError):  # a zone with no standard name keeps its offset
        return moment
