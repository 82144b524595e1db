"""Running NUTS."""

import importlib
import logging
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bayes_tvarch.exceptions import SamplerWarning
from bayes_tvarch.global_state import quiet_logger, restoring_filters
from bayes_tvarch.models.compat import group, low_rank_adaptation, pm, pytensor
from bayes_tvarch.models.inference.density import Density, as_dataset
from frequentist.core.checks import as_choice, as_generator, as_integer, as_number
from frequentist.core.exceptions import warn
from frequentist.core.interrupts import interruptible
from frequentist.core.numerics.jit import INTERPRETED
from frequentist.core.parallel import thread_count
from frequentist.core.progress import is_shown
from frequentist.core.types import Array, Seed

_KEPT_MODELS = 8
_CHATTER = ".*(BLAS|is faster on contiguous|Loop fusion failed|QuadPotentialFullAdapt)"
_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


@dataclass(frozen=True)
class Sampler:
    """Settings of NUTS.

    Parameters
    ----------
    draws, tune : int
        Kept and discarded draws of each chain.
    chains : int
    target_accept : float
        Nearer 1 means smaller steps: slower, with fewer divergences.
    backend : {"nutpie", "pymc"}
        PyMC's own sampler also stands in, with a warning, where nutpie cannot run.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> bt.Sampler(draws=200).chains
    4
    """

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.9
    backend: str = "nutpie"

    def __post_init__(self) -> None:
        for name, least in (("draws", 10), ("tune", 10), ("chains", 1)):
            object.__setattr__(self, name, as_integer(getattr(self, name), name, least))
        as_number(self.target_accept, "target_accept", 0, 1)
        as_choice(self.backend, "backend", ("nutpie", "pymc"))

    @classmethod
    def attempts(
        cls, options: Mapping[str, Any], halves: bool = False, **defaults: Any
    ) -> list["Sampler"]:
        """Settings to try in turn, from the keyword arguments of a `fit_` function.

        A user's settings are used as they are. The defaults have a longer, more careful second run.
        A model may have `defaults` of its own, and take their first run in `halves`.
        """
        for name in options:
            as_choice(name, "a sampler option", cls.__dataclass_fields__)
        first = cls(**{**defaults, **options})
        if set(options) - {"backend"}:
            return [first]
        careful = replace(first, draws=first.draws * 5 // 2, tune=1000, target_accept=0.98)
        return [*([replace(first, draws=first.draws // 2)] * 2 if halves else [first]), careful]

    def sample(
        self,
        build: Callable[[], Any],
        data: Mapping[str, Any],
        key: Hashable | None,
        seed: Seed,
        progress: bool | None,
        *,
        correlated: bool = False,
        density: Density | None = None,
        starts: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Sample the model that `build` makes; return its posterior and sample_stats groups.

        Models with the same `key` differ only in `data`, the values of their `pm.Data`, and are
        compiled once per process. None means that the model is one of a kind. `correlated` suits
        a few parameters along a ridge: the sampler then learns their whole covariance. A `density`
        of the same model stands in for it. `starts` are values of its variables to begin near.
        """
        number, shown = int(as_generator(seed).integers(2**31)), is_shown(progress)
        settings = number, shown, correlated
        with _hushed(), interruptible():
            if self.backend == "nutpie" and (compiled := _for_nutpie(density, build, key, starts)):
                compiled = compiled if key is None else compiled.with_data(**data)
                idata = self._with_nutpie(compiled, density is None or density.threaded, *settings)
            else:
                # A density's one Op is compiled already, and the rest is not worth a compiler.
                flags = {"mode": "FAST_COMPILE"} if density or INTERPRETED else {}
                with pytensor.config.change_flags(**flags):
                    model, first = _as_model(density, number) if density else (build(), starts)
                    idata = self._with_pymc(model, first, *settings)
        posterior, stats = group(idata, "posterior"), group(idata, "sample_stats")
        if density is not None:
            points = posterior["point"].to_numpy()
            variables = density.variables(points.reshape(-1, points.shape[-1]))
            posterior = as_dataset(variables, self.chains)
        transformed = [name for name in posterior.data_vars if name.endswith("__")]
        unlabelled = [name for name in stats.data_vars if stats[name].dtype.kind not in "fiub"]
        posterior, stats = posterior.drop_vars(transformed), stats.drop_vars(unlabelled)
        return {"posterior": posterior, "sample_stats": stats}

    @property
    def _shared(self) -> dict[str, Any]:
        """The settings that both samplers take under the same names."""
        return {name: value for name, value in asdict(self).items() if name != "backend"}

    def _with_nutpie(self, model: Any, threaded: bool, seed: int, shown: bool, ridge: bool) -> Any:
        nutpie = importlib.import_module("nutpie")
        running = nutpie.sample(
            model,
            **self._shared,
            cores=min(self.chains, thread_count()) if threaded else 1,
            seed=seed,
            save_warmup=False,
            progress_bar=shown,
            blocking=False,  # when blocking, nutpie turns Ctrl-C into a short, unmarked trace
            **low_rank_adaptation(nutpie) if ridge else {},
        )
        try:
            return running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
        except RuntimeError as error:
            raise ValueError(f"the sampler cannot explore this posterior: {error}") from None

    def _with_pymc(self, model: Any, starts: Any, seed: int, shown: bool, ridge: bool) -> Any:
        return pm.sample(
            **self._shared,
            cores=1,
            random_seed=seed,
            progressbar=shown,
            nuts_sampler="pymc",
            init="jitter+adapt_full" if ridge else "auto",
            compute_convergence_checks=False,
            initvals=starts,
            model=model,
        )


def _as_model(density: Density, seed: int) -> tuple[Any, dict[str, Any]]:
    from bayes_tvarch.models.ops import CompiledOp

    def kernel(point: Array) -> tuple[Array, Array]:
        value, gradient = density.evaluate(point)
        return np.array(np.nan_to_num(value, nan=-np.inf, neginf=-np.inf)), gradient

    start = density.start(np.random.default_rng(seed))
    with pm.Model() as model:
        point = pm.Flat("point", shape=start.size)
        pm.Potential("density", CompiledOp(kernel, differentiable=1).value(point))
    return model, {"point": start}


def _for_nutpie(density: Density | None, build: Any, key: Hashable | None, starts: Any) -> Any:
    """The model that `nutpie.sample` takes, or None, with a warning, if nutpie cannot run."""
    cause: object = "NUMBA_DISABLE_JIT is set"
    try:
        with interruptible():
            nutpie = importlib.import_module("nutpie")
            if density:
                return density.for_nutpie()
            if not INTERPRETED:
                return _compile(nutpie, build, key, starts)
    except (ImportError, RuntimeError, OSError) as error:
        cause = error
    warn(f"nutpie cannot run ({cause}), so PyMC's slower NUTS is used instead.", SamplerWarning)
    return None


def _compile(nutpie: Any, build: Callable[[], Any], key: Hashable | None, starts: Any) -> Any:
    # nutpie sets its own mode for the density. What else it builds runs only once or twice, and is
    # not worth a compiler.
    with _compiling, pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        compiled = _compiled.get(key) or nutpie.compile_pymc_model(build(), initial_points=starts)
        if key is not None:
            _compiled[key] = compiled
        if len(_compiled) > _KEPT_MODELS:
            del _compiled[next(iter(_compiled))]
        return compiled


@contextmanager
def _hushed() -> Iterator[None]:
    """Keep out PyMC's running commentary, and filters that its lazy imports would leave."""
    with quiet_logger("pymc", logging.ERROR), restoring_filters():
        warnings.filterwarnings("ignore", message=_CHATTER)
        yield
