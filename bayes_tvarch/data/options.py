"""What the caller may settle, and how a refusal points to it."""

from collections.abc import Iterable
from dataclasses import dataclass

from frequentist.core.checks import as_choice, as_integer

_MOST_LISTED = 60


class ReadError(ValueError):
    """A file cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> try:
    ...     bt.read_series("no such file.csv")
    ... except bt.ReadError as error:
    ...     print("no such file.csv" in str(error))
    True
    """


class NoTableError(ReadError):
    """A text or a sheet holds nothing like a series."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked keyword arguments of `read_series`."""

    column: str | int | None = None
    kind: str = "auto"
    date_column: str | int | None = None
    date_order: str = "auto"
    decimal: str = "auto"
    encoding: str | None = None
    sheet: str | int | None = None
    ticker: str | None = None
    table: str | int | None = None
    nonpositive: str | None = None
    duplicates: str | None = None

    def __post_init__(self) -> None:
        as_choice(self.kind, "kind", ("auto", "prices", "returns"))
        as_choice(self.date_order, "date_order", ("auto", "dmy", "mdy", "ymd"))
        as_choice(self.decimal, "decimal", ("auto", ".", ","))
        if self.nonpositive is not None:
            as_choice(self.nonpositive, "nonpositive", ("drop", "difference"))
        if self.duplicates is not None:
            as_choice(self.duplicates, "duplicates", ("first", "last"))
        for name in ("column", "date_column", "sheet", "table"):
            if not isinstance(value := getattr(self, name), str | None):
                object.__setattr__(self, name, as_integer(value, f"{name}, if not a name,"))
        for name in ("encoding", "ticker"):
            if not isinstance(value := getattr(self, name), str | None):
                raise ValueError(f"{name} must be text, not {value!r}")


def flag(option: str, *values: str) -> str:
    """An option as the command line and Python spell it."""
    spelled = "--" + option.replace("_", "-")
    typed = " or ".join(f"{spelled} {value}" for value in values) or spelled
    return f"{typed} ({option}= in Python)"


def quoted(text: object) -> str:
    """Text from a file, short and free of control characters, for use in a sentence."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object]) -> str:
    """Names from a file, as a list of choices."""
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + more


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def find_name(wanted: str | int, names: list[str], option: str) -> int:
    """The position meant by a name or a zero-based position. A name wins over a position."""
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for spell in (str, str.casefold):
            found = [at for at, name in enumerate(names) if spell(name) == spell(text)]
            if len(found) == 1:
                return found[0]
            if found:
                raise ReadError(
                    f"{quoted(text)} is the name at positions {', '.join(map(str, found))}; "
                    f"give one of these to {flag(option)}"
                )
    if text.isdecimal() and len(text) < 10 and int(text) < len(names):
        return int(text)
    raise ReadError(
        f"there is no {option.replace('_', ' ')} {quoted(text)}; {flag(option)} takes a position "
        f"from 0 to {len(names) - 1}, or one of {listed(filter(None, names))}"
    )
