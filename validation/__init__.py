"""The long statistical checks. Each module has a `run()`."""
