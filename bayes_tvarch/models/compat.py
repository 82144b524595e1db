"""PyMC, PyTensor and ArviZ, with all that differs between their supported versions.

PyMC 5 comes with PyTensor 2 and ArviZ's `InferenceData`; PyMC 6 with PyTensor 3 and xarray's
`DataTree`. Other modules import these libraries from here.
"""

import inspect
import warnings
from typing import Any

from bayes_tvarch.global_state import restoring_filters

# These imports add warning filters of their own, and ArviZ 0.23 announces its successor.
with restoring_filters():
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    import arviz as az
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    import xarray as xr
    from pytensor.graph.op import Op

__all__ = [
    "GRADIENT_METHOD",
    "Op",
    "az",
    "group",
    "groups",
    "inference_data",
    "low_rank_adaptation",
    "pm",
    "pt",
    "pytensor",
    "xr",
]

GRADIENT_METHOD = "pullback" if hasattr(Op, "pullback") else "L_op"
_USES_DATATREE = int(az.__version__.split(".")[0]) >= 1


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
