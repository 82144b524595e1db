"""Which parts moved: the statistics, the fixed models that they are set against, the verdicts."""
