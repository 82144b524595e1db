"""The two sizes of the tests: quick for `make test`, and full for `make validate`."""

import os

FULL = os.environ.get("FULL_SIZE") == "1"


def size(quick, full):
    """The quick or the full value of a setting. A tolerance must follow from it."""
    return full if FULL else quick
