"""The column to read."""

from bayes_tvarch.data.layout.bars import behaves_as_series, close_of_bars, price_beside_volume
from bayes_tvarch.data.layout.grid import Kind
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.layout.tickers import code_columns, labelled
from bayes_tvarch.data.layout.total_return import Tracker, find_trackers
from bayes_tvarch.data.options import ReadError, find_name, flag, listed, quoted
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


def choose_column(table: Table) -> int:
    """The column asked for, else the adjusted close, the total return or the close."""
    # A grid has already been cut down to the column that was asked for.
    asked = None if table.is_grid else table.options.column
    columns = table.numeric if asked is None else _asked_columns(table, asked)
    is_open = asked is None or len(columns) > 1
    column, reason = _best_column(table, columns) if is_open else (columns[0], "")
    is_unadjusted = Role.CLOSE <= table.header.role(column) <= Role.PRICE
    trackers = find_trackers(table, column) if is_unadjusted else []
    better = [one for one in trackers if one.column in columns and _is_better(one, table)]
    if better:
        price, column = quoted(table.header.title(column)), better[0].column
        reason = f"{better[0].reason}; {flag('column')} can pick the unadjusted {price}"
    elif splits := [(one.split, one.column) for one in trackers if one.split is not None]:
        row, other = splits[0]
        table.warnings.append(
            f"The price jumps on {table.body.place(row)} and column "
            f"{quoted(table.header.title(other))} does not, as in an unadjusted split; "
            f"{flag('column')} can pick that column."
        )
    if is_open:
        name = table.header.names[column]
        table.notes.append(f"Column {quoted(name) if name else column} is read, because {reason}.")
    return column


def _is_better(tracker: Tracker, table: Table) -> bool:
    wants_prices = table.options.kind == "prices" or table.options.nonpositive is not None
    if table.options.kind == "returns" if tracker.is_level else wants_prices:
        return False
    # The change that quote pages print beside a price is rounded, and leaves out dividends.
    is_quoted_change = table.header.role(tracker.column) == Role.CHANGE and not tracker.is_named
    return bool(tracker.reason) and not is_quoted_change


def _asked_columns(table: Table, asked: str | int) -> list[int]:
    names, wanted = table.header.names, str(asked).strip().casefold()
    if isinstance(asked, str) and wanted not in map(str.casefold, names):
        # One row of a header of several, such as the ticker above a group of columns.
        is_position = wanted in map(str, range(len(names)))
        if not is_position and (found := labelled(table, wanted)):
            return found
        alike = [at for at in table.numeric if words_of(names[at]) == words_of(wanted) != []]
        if len(alike) == 1 and not any(map(str.isdigit, wanted)):
            return alike
    column = find_name(asked, names, "column")
    if table.dates and column in table.dates.columns:
        title = quoted(table.header.title(column))
        raise _ask(table, table.numeric, f"column {title} holds the dates")
    return [column]


def role_of_column(table: Table, column: int) -> Role:
    """The role of a column, unless its telling word is part of a name, as in "Large Cap"."""
    role = table.header.role(column)
    may_mislead = role in (Role.QUANTITY, Role.TICKER, Role.CHANGE)
    if not (may_mislead and could_be_a_name(table.header.names[column])):
        return role
    if role != Role.CHANGE and table.numeric == [column]:
        return Role.UNKNOWN
    return Role.UNKNOWN if behaves_as_series(table, column, role != Role.CHANGE) else role


def _best_column(table: Table, columns: list[int]) -> tuple[int, str]:
    header, sample = table.header, table.body.sample
    roles = {at: role_of_column(table, at) for at in columns}
    useful = [at for at in columns if roles[at] not in (Role.QUANTITY, Role.TICKER)]
    if not useful:
        raise _ask(table, columns, "the numbers are named as quantities or codes, not as prices")
    if len(columns) == 1:
        return columns[0], "it is the only one with numbers"
    # A column that never changes is a code, unless it is named as a price.
    codes = code_columns(table)
    codes += [at for at in useful if sample.distinct(at, Kind.NUMBER) < 2]
    useful = [at for at in useful if roles[at] != Role.UNKNOWN or at not in codes] or useful
    wants_returns = table.options.kind == "returns"
    unknown = [at for at in useful if roles[at] == Role.UNKNOWN]
    for role in sorted(_REASONS, key=lambda role: wants_returns and role < Role.RETURN):
        if not (named := [at for at in useful if roles[at] == role]):
            continue
        if len(named) > 1:
            # "Close" outranks "Bid close" and "Close (EUR)".
            plain = [at for at in named if _is_plain(at, named, header.names)]
            if role == Role.RETURN and not plain:
                plain = [at for at in named if names_total_return(header.names[at], "prc")]
            if len(plain) != 1:
                raise _ask(table, named + columns, "several columns could be the series")
            named = plain
        # Beside "Silver", "Gold price" is only one series of two.
        is_weak = role > Role.PRICE or (role == Role.PRICE and " " in header.names[named[0]])
        if not (unknown and is_weak):
            return named[0], _REASONS[role]
    if len(unknown) == 1 and all(roles[at] in (Role.UNKNOWN, Role.CHANGE) for at in useful):
        return unknown[0], "no other could hold the prices"
    if len(useful) == 1:
        return useful[0], "no other could hold the prices"
    if useful == unknown and (price := price_beside_volume(table, useful)) is not None:
        return price, "the other column behaves as a volume"
    if (close := close_of_bars(table, useful)) is not None and close in unknown:
        return close, "the numbers behave as open, high, low and close, and it is the close"
    raise _ask(table, useful + columns, "several columns could be the series")


def _is_plain(column: int, rivals: list[int], names: list[str]) -> bool:
    """Whether each rival's name is this column's name and some more words."""
    words = set(words_of(names[column]))
    return all(words < set(words_of(names[at])) for at in rivals if at != column)


def _ask(table: Table, columns: list[int], cause: str) -> ReadError:
    titles = {at: table.header.title(at) for at in columns}
    names = list(titles.values())
    choices = listed(at if names.count(name) > 1 else name for at, name in titles.items())
    by_position = " (positions, counted from 0)" if table.header.row is None else ""
    return ReadError(f"{cause}; give {flag('column')} with one of {choices}{by_position}")
