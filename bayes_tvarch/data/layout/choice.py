"""The column to read."""

from bayes_tvarch.data.layout.bars import behaves_as_series, close_of_bars, price_beside_volume
from bayes_tvarch.data.layout.grid import Kind, Sample
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.layout.tickers import code_columns, labelled
from bayes_tvarch.data.layout.total_return import Tracker, find_trackers
from bayes_tvarch.data.options import Options, ReadError, find_name, flag, listed, quoted
from bayes_tvarch.data.vocabulary import Role, could_be_a_name, names_total_return, words_of

_REASONS = {
    Role.ADJUSTED: "it is the adjusted close",
    Role.CLOSE: "it is the close",
    Role.LAST: "it is the last price",
    Role.PRICE: "it is named as the price",
    Role.VALUE: "it is named as the value",
    Role.RETURN: "it is named as the return",
    Role.CHANGE: "it is named as the change",
}


def choose_column(table: Table, options: Options, notes: list[str], warnings: list[str]) -> int:
    """The column asked for, else the adjusted close, the total return or the close."""
    # A grid has already been cut down to the column that was asked for.
    is_asked = options.column is not None and not table.is_grid
    columns = _asked_columns(table, options) if is_asked else table.numeric
    is_open = not is_asked or len(columns) > 1
    column, reason = _best_column(table, columns, options) if is_open else (columns[0], "")
    is_unadjusted = Role.CLOSE <= table.header.role(column) <= Role.PRICE
    trackers = find_trackers(table, column, notes) if is_unadjusted else []
    better = [one for one in trackers if one.column in columns and _is_better(one, table, options)]
    if better:
        price, column = quoted(table.header.title(column)), better[0].column
        reason = f"{better[0].reason}; {flag('column')} can pick the unadjusted {price}"
    elif splits := [(one.split, one.column) for one in trackers if one.split is not None]:
        row, other = splits[0]
        warnings.append(
            f"The price jumps on {table.body.place(row)} and column "
            f"{quoted(table.header.title(other))} does not, as in an unadjusted split; "
            f"{flag('column')} can pick that column."
        )
    if is_open:
        name = table.header.names[column]
        notes.append(f"Column {quoted(name) if name else column} is read, because {reason}.")
    return column


def _is_better(tracker: Tracker, table: Table, options: Options) -> bool:
    wants_prices = options.kind == "prices" or options.nonpositive is not None
    if options.kind == "returns" if tracker.is_level else wants_prices:
        return False
    # The change that quote pages print beside a price is rounded, and leaves out dividends.
    return bool(tracker.reason) and (
        tracker.is_named or table.header.role(tracker.column) != Role.CHANGE
    )


def _asked_columns(table: Table, options: Options) -> list[int]:
    assert options.column is not None
    names, wanted = table.header.names, str(options.column).strip().casefold()
    if isinstance(options.column, str) and wanted not in map(str.casefold, names):
        # One row of a header of several, such as the ticker above a group of columns.
        is_position = wanted in map(str, range(len(names)))
        if not is_position and (found := labelled(table, wanted)):
            return found
        alike = [at for at in table.numeric if words_of(names[at]) == words_of(wanted) != []]
        if len(alike) == 1 and not any(map(str.isdigit, wanted)):
            return alike
    column = find_name(options.column, names, "column")
    if table.dates and column in table.dates.columns:
        raise _ask(
            table, table.numeric, f"column {quoted(table.header.title(column))} holds the dates"
        )
    return [column]


def role_of_column(table: Table, column: int) -> Role:
    """The role of a column, unless its telling word is part of a name, as in "Large Cap"."""
    role = table.header.role(column)
    if role not in (Role.QUANTITY, Role.TICKER, Role.CHANGE):
        return role
    if not could_be_a_name(table.header.names[column]):
        return role
    if role != Role.CHANGE and table.numeric == [column]:
        return Role.UNKNOWN
    return Role.UNKNOWN if behaves_as_series(table, column, role != Role.CHANGE) else role


def _best_column(table: Table, columns: list[int], options: Options) -> tuple[int, str]:
    header, sample = table.header, Sample.of(table.body)
    roles = {at: role_of_column(table, at) for at in columns}
    useful = [at for at in columns if roles[at] not in (Role.QUANTITY, Role.TICKER)]
    if not useful:
        raise _ask(table, columns, "the numbers are named as quantities or codes, not as prices")
    if len(columns) == 1:
        return columns[0], "it is the only one with numbers"
    # A column that never changes is a code, unless it is named as a price.
    codes = code_columns(table, sample)
    codes += [at for at in useful if sample.distinct(at, Kind.NUMBER) < 2]
    useful = [at for at in useful if roles[at] != Role.UNKNOWN or at not in codes] or useful
    wanted = sorted(_REASONS, key=lambda role: options.kind == "returns" and role < Role.RETURN)
    unknown = [at for at in useful if roles[at] == Role.UNKNOWN]
    for role in wanted:
        named = [at for at in useful if roles[at] == role]
        if len(named) > 1:
            # "Close" outranks "Bid close" and "Close (EUR)".
            plain = [at for at in named if _is_plain(at, named, header.names)]
            if role == Role.RETURN and not plain:
                plain = [at for at in named if names_total_return(header.names[at], "prc")]
            if len(plain) != 1:
                raise _ask(table, named, "several columns could be the series", columns)
            named = plain
        # Beside "Silver", "Gold price" is only one series of two.
        is_weak = role > Role.PRICE or (
            role == Role.PRICE and named and " " in header.names[named[0]]
        )
        if named and not (unknown and is_weak):
            return named[0], _REASONS[role]
    if len(unknown) == 1 and all(roles[at] in (Role.UNKNOWN, Role.CHANGE) for at in useful):
        return unknown[0], "no other could hold the prices"
    if len(useful) == 1:
        return useful[0], "no other could hold the prices"
    if useful == unknown and (price := price_beside_volume(table, useful)) is not None:
        return price, "the other column behaves as a volume"
    close = close_of_bars(table, useful)
    if close is not None and close in unknown:
        return close, "the numbers behave as open, high, low and close, and it is the close"
    raise _ask(table, useful, "several columns could be the series", columns)


def _is_plain(column: int, rivals: list[int], names: list[str]) -> bool:
    """Whether each rival's name is this column's name and some more words."""
    words = set(words_of(names[column]))
    return all(words < set(words_of(names[at])) for at in rivals if at != column)


def _ask(table: Table, columns: list[int], cause: str, rest: list[int] | None = None) -> ReadError:
    header = table.header
    choices = [*columns, *(at for at in rest or () if at not in columns)]
    titles = [header.title(at) for at in choices]
    titles = [
        str(at) if titles.count(name) > 1 else name
        for at, name in zip(choices, titles, strict=True)
    ]
    by_position = " (positions, counted from 0)" if header.row is None else ""
    return ReadError(f"{cause}; give {flag('column')} with one of {listed(titles)}{by_position}")
