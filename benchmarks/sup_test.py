"""The cost of the sup test, against one GARCH fit by `arch`. Everything runs on one thread."""

from collections.abc import Iterator
from functools import partial

import frequentist as fq
from benchmarks._timing import arch_fit, best_times
from frequentist.parametric import GARCHProcess
from validation._checklist import Check

_DESIGNS = {"ordinary": (0.05, 0.1, 0.85), "(ii)": (0.3, 0.4, 0.6)}


def run() -> Iterator[Check]:
    with fq.thread_limit(1):
        for name, theta in _DESIGNS.items():
            x = GARCHProcess(*theta).simulate(1000, seed=0)
            test = partial(fq.sup_test, x, early_stop=False, seed=0, progress=False)

            def fits(x: object = x) -> None:
                # Many in a row, so that a busy machine slows the baseline as it does the bootstrap.
                for _ in range(50):
                    arch_fit(x)

            forms = (partial(test, form=form) for form in ("wald", "score", "lr"))
            wald, score, ratio, arch = best_times(*forms, fits, repeats=2)
            label = f"design {name}, n = 1,000"
            yield Check(f"{label}: one statistic / one arch fit", wald / 20 / arch, high=0.5)
            yield Check(f"{label}: one score statistic / one arch fit", score / 20 / arch)
            yield Check(f"{label}: one likelihood ratio / one arch fit", ratio / 20 / arch)
            yield Check(f"{label}: seconds for 999 draws", wald)

        x = GARCHProcess(*_DESIGNS["ordinary"]).simulate(18_000, seed=0)
        (seconds,) = best_times(partial(fq.sup_scan, x, seed=0, progress=False), repeats=1)
        yield Check("scan of 18,000 returns under the null: seconds", seconds)
