"""The `bayes-tvarch` command. Heavy libraries are imported inside commands, so --help is quick."""

import gc
import os
import secrets
import sys
import textwrap
import time
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import bayes_tvarch as bt
from bayes_tvarch.processes import collect_garbage_seldom, process_pool
from frequentist.core.signatures import with_keywords_of

app = typer.Typer(
    help="How the volatility dynamics of a return series move over time.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _text(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, show_default=False)


File = Annotated[Path, typer.Argument(help="A file of prices or returns.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def _reader_options(
    *,
    column: Annotated[
        str | None, _text("The column to read: its name, or its position from 0.", "C")
    ] = None,
    kind: Annotated[str, _text("What the column holds: prices, returns or auto.", "K")] = "auto",
    date_column: Annotated[str | None, _text("The column of dates.", "C")] = None,
    date_order: Annotated[
        str, _text("The order within a date: dmy, mdy, ymd or auto.", "O")
    ] = "auto",
    decimal: Annotated[str, _text("The decimal mark: '.', ',' or auto.", "M")] = "auto",
    encoding: Annotated[str | None, _text("The file's encoding, such as cp1252.", "E")] = None,
    sheet: Annotated[str | None, _text("The sheet of a workbook.", "S")] = None,
    ticker: Annotated[str | None, _text("The series to take from a file of several.", "T")] = None,
    table: Annotated[
        str | None, _text("One of stacked tables: its title, or position from 0.", "T")
    ] = None,
    nonpositive: Annotated[
        str | None, _text("For prices at or below zero: drop or difference.", "N")
    ] = None,
    duplicates: Annotated[
        str | None, _text("The row to keep of a repeated date: first or last.", "D")
    ] = None,
) -> None:
    """The options of `read_series`, which every command that reads a file has."""


class Experiment(StrEnum):
    """The experiments, by name."""

    minimax = "minimax"
    bracket = "bracket"
    coverage = "coverage"
    power = "power"
    normal_limit = "normal-limit"


@app.command()
@with_keywords_of(_reader_options)
def analyze(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="A file of prices or returns.")] = None,
    example: Annotated[str | None, _text("In place of FILE: sp500, nasdaq or wti.", "NAME")] = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.", metavar="DIR")] = Path("out"),
    no_bayes: Annotated[bool, typer.Option("--no-bayes", help="Skip the posteriors.")] = False,
    period_posterior: Annotated[
        bool, typer.Option("--period-posterior", help="Add a posterior for the explosive period.")
    ] = False,
    lags: Annotated[int, typer.Option(min=0, max=10, help="The ARCH order p.")] = 1,
    seed: Annotated[int | None, typer.Option(min=0, help="Makes the run repeatable.")] = None,
    replications: Annotated[
        int,
        typer.Option(
            min=79,
            max=100_000,
            help="Simulated series in each of the movement test's up to ten rounds.",
            metavar="N",
        ),
    ] = 199,
    quiet: Quiet = False,
    **reader: Any,
) -> None:
    """Write a report on how a series' volatility dynamics moved."""
    if (file is None) == (example is None):
        raise ValueError("give either a FILE or --example NAME, such as --example sp500")
    if no_bayes and period_posterior:
        raise ValueError("--period-posterior cannot be combined with --no-bayes")
    if example and any(value not in (None, "auto") for value in reader.values()):
        raise ValueError("--column, --kind and the like describe a FILE, not an --example")
    helper = _helper(context)
    from bayes_tvarch.storage import writable_folder

    data = bt.read_series(file, **reader) if file else bt.example(str(example))
    folder, began = writable_folder(out), time.monotonic()
    _tell(*(data.warnings if quiet else data.notes))
    from bayes_tvarch.report.analysis import Analysis
    from bayes_tvarch.report.build import build_report
    from frequentist.core.numerics.notice import NOTICE

    def announce(name: str) -> None:
        if not quiet:
            _tell(f"[{time.monotonic() - began:4.0f} s] {name}")

    NOTICE.show = not quiet
    analysis = Analysis(
        data,
        seed=secrets.randbelow(2**31) if seed is None else seed,
        p=lags,
        bayes=not no_bayes,
        period_posterior=period_posterior,
        replications=replications,
        on_step=announce,
        progress=False if quiet else None,
    )
    report = build_report(analysis, helper)
    announce("writing the report")
    report.write(folder)
    for question, sentences in report.findings.items():
        print(f"\n{question}\n{textwrap.indent(textwrap.fill(' '.join(sentences), 86), '  ')}")
    print(f"\nThe report is {folder / 'report.html'}")


@app.command()
@with_keywords_of(_reader_options)
def read(file: File, **reader: Any) -> None:
    """Print a file's series as date,value lines, and on standard error how it was understood."""
    data = bt.read_series(file, **reader)
    _tell(*data.notes)
    data.values.to_csv(sys.stdout, header=False, lineterminator="\n")


@app.command()
@with_keywords_of(_reader_options)
def monitor(
    file: File,
    state: Annotated[Path, _text("The file that keeps the monitor between runs.", "STATE.json")],
    history: Annotated[
        str | None,
        _text("The calm history: a count of returns, or its last date; by default all.", "H"),
    ] = None,
    horizon: Annotated[int | None, _text("The returns to watch; by default 1000.", "N")] = None,
    level: Annotated[
        float | None, _text("The chance of a false alarm; by default 0.05.", "P")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="For the threshold; by default 0.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Learn and watch the file anew, as after a revision.")
    ] = False,
    quiet: Quiet = False,
    **reader: Any,
) -> None:
    """Watch a file's new rows. The exit status is 0 if calm, 3 on an alarm and 2 on a mistake."""
    from bayes_tvarch.watching import run_monitor
    from frequentist.core.exceptions import HorizonWarning, TvarchWarning
    from frequentist.core.numerics.notice import NOTICE
    from frequentist.core.progress import following

    data, NOTICE.show = bt.read_series(file, **reader), not quiet
    _tell(*(data.warnings if quiet or state.exists() else data.notes))
    asked = {"horizon": horizon, "level": level, "seed": seed}
    with warnings.catch_warnings(record=True, action="always", category=TvarchWarning) as caught:
        warnings.simplefilter("ignore", HorizonWarning)  # the summary says so on every run
        with following(not quiet):
            found, notes = run_monitor(data, state, history, restart, asked)
    _tell(*notes, *(f"Warning: {warning.message}" for warning in caught or ()))
    print(found.summary())
    raise typer.Exit(0 if found.alarm is None else 3)


@app.command()
def experiment(
    name: Experiment,
    out: Annotated[Path, _text("The folder for results. Run again, it resumes.", "DIR")],
    quick: Annotated[bool, typer.Option("--quick", help="A small run, of about a minute.")] = False,
    seed: Annotated[int | None, typer.Option(min=0, help="By default the folder's, or 0.")] = None,
    scheduler: Annotated[str | None, _text("Run on this Dask scheduler.", "ADDRESS")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes to use.")] = None,
    quiet: Quiet = False,
) -> None:
    """Run a simulation experiment, and write its table and report."""
    from bayes_tvarch.experiments.running.cluster import connection
    from bayes_tvarch.storage import writable_folder

    folder, run = writable_folder(out), getattr(bt, f"{name.name}_experiment")
    with connection(scheduler) as client:
        result = run(
            out=folder, seed=seed, client=client, workers=workers, quick=quick, progress=not quiet
        )
    print(f"{result.summary()}\n\nThe report is {folder / 'report.html'}")


def main() -> None:
    """Run the command. A user's mistake ends with one plain message and status 2."""
    if hasattr(sys.stdout, "reconfigure"):  # a legacy console cannot show every character
        sys.stdout.reconfigure(errors="replace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small to gain
    collect_garbage_seldom()
    try:
        app()
    except (ValueError, OSError) as error:
        _tell(f"Error: {error}")
        sys.exit(2)
    finally:
        gc.freeze()  # Python would spend half a second on garbage as it ends


def _helper(context: typer.Context) -> Any:
    """With a second core, a process that loads the report's libraries while this one does."""
    from frequentist.core.parallel import thread_count

    if thread_count() == 1:
        return None
    pool = context.with_resource(process_pool(1))
    pool.submit(exec, "import bayes_tvarch.report.build, arch.bootstrap, matplotlib.figure", {})
    return pool


def _tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr, flush=True)
