"""PyMC, PyTensor and ArviZ, with all that differs between their supported versions.

PyMC 5 comes with PyTensor 2 and ArviZ's `InferenceData`; PyMC 6 with PyTensor 3 and xarray's
`DataTree`. Other modules import these libraries from here. PyMC and PyTensor load on first use,
since a posterior under the default priors needs neither.
"""

import importlib
import inspect
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from bayes_tvarch.global_state import overriding, pausing_collection, restoring_filters

# These imports add warning filters of their own, and ArviZ 0.23 announces its successor.
with restoring_filters(), pausing_collection():
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    import arviz as az
    import xarray as xr

_USES_DATATREE = int(az.__version__.split(".")[0]) >= 1


class _OnFirstUse:
    def __init__(self, name: str) -> None:
        self._name = name
        self._module: Any = None

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if self._module is None:
            with restoring_filters(), pausing_collection():
                self._module = importlib.import_module(self._name)
        return getattr(self._module, attribute)


pm, pt, pytensor = map(_OnFirstUse, ("pymc", "pytensor.tensor", "pytensor"))


def group(idata: Any, name: str) -> Any:
    """One group, as an xarray Dataset."""
    return idata[name].to_dataset() if _USES_DATATREE else idata[name]


def groups(idata: Any) -> dict[str, Any]:
    """All groups, by name."""
    return {name: group(idata, name) for name in (idata.children if _USES_DATATREE else idata)}


def low_rank_adaptation(nutpie: Any) -> dict[str, Any]:
    """The option of `nutpie.sample` that lets its mass matrix learn correlations."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def inference_data(datasets: dict[str, Any]) -> Any:
    """The container that this version of ArviZ works on."""
    return xr.DataTree.from_dict(datasets) if _USES_DATATREE else az.InferenceData(**datasets)


def without_compiling() -> AbstractContextManager[None]:
    """Keep ArviZ 0.x from compiling its variances in each process, which saves no time."""
    return nullcontext() if _USES_DATATREE else overriding(az.Numba, "numba_flag", False)


def pareto_k(log_weights: Any) -> float:
    """The shape of the upper tail of importance weights (Vehtari and others 2024)."""
    if _USES_DATATREE:  # which takes log-likelihoods, the negatives of its log weights
        tails = importlib.import_module("arviz_stats.base").array_stats
        return float(tails.psislw(-log_weights)[1])
    return float(az.psislw(log_weights.copy())[1])
