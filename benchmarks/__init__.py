"""Speed and memory, as ratios measured side by side. Each module has a `run()`."""
