"""Coverage in shorter and longer samples. These figures have no target."""

from collections.abc import Iterator

import bayes_tvarch as bt
from validation._checklist import Check, fresh_folder


def run() -> Iterator[Check]:
    for n, replications, posteriors in ((1000, 50, 8), (20_000, 10, 2)):
        result = bt.coverage_experiment(
            sizes=[n],
            replications=replications,
            posterior_replications=posteriors,
            out=fresh_folder(f"coverage-{n}"),
        )
        yield Check("failed replications", result.run.failures["replications"].sum(), high=0)
        for (_, method, coefficient), row in result.overview().iterrows():
            yield Check(f"N = {n}, {method}: mean coverage of {coefficient}", row["coverage"])
