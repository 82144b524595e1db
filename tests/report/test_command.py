import io
import json
import re
import shutil
import signal
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sizes import FULL

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch import cli
from bayes_tvarch.report import analysis, build, wording
from bayes_tvarch.report.page import QUESTIONS

HOSTILE = "=<img src=x onerror=alert(1)>$\\bad$"
FILES = ["paths.csv", "posterior.nc", "report.html", "results.json"]


def run(*arguments, helper=FULL):
    """The exit status. With one thread, the command spares the start of its second process."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ending:
        patch.setattr(sys, "argv", ["bayes-tvarch", *map(str, arguments)])
        with fq.thread_limit(1 + helper):
            cli.main()
    return ending.value.code


def write_prices(path, n=1600, column="Close"):
    x = fq.TvARCH(lambda u: 0.5 if u < 0.6 else 4, 0.2).simulate(n + 1, seed=0)
    dates = pd.bdate_range("2020-01-01", periods=n + 1, name="Date")
    pd.Series(100 * np.exp(np.cumsum(x / 100)), dates, name=column).to_csv(path)
    return path


def results(folder):
    return json.loads((folder / "results.json").read_text())


@pytest.fixture(scope="module")
def report(tmp_path_factory, short_chains):
    folder = tmp_path_factory.mktemp("report")
    prices = write_prices(folder / "<b>prices.csv", column=HOSTILE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bt, "fit_period", partial(bt.fit_period, grid=6))  # for speed
        options = "--out", folder / "out", "--seed", 1, "--period-posterior"
        assert run("analyze", prices, *options, helper=True) == 0
    return folder / "out"


@pytest.mark.pymc
def test_every_section_runs_and_the_change_is_found(report):
    found, paths = results(report), pd.read_csv(report / "paths.csv", index_col="date")
    assert sorted(path.name for path in report.iterdir()) == FILES
    assert {
        key: part["failure"] for key, part in found["sections"].items() if part["failure"]
    } == {}
    assert list(found["findings"])[:4] == list(QUESTIONS[:4])
    assert next(iter(found["sections"])) == "movement"
    # The variance rises eightfold in September 2023, and nothing else moves.
    jumped, moved, firm = found["findings"][QUESTIONS[0]]
    assert jumped == "Volatility jumped to a new level once." and "firm:" not in firm.replace(
        "not firm:", ""
    )
    assert moved.startswith("In the model GJR and apart from any jump of the level, there is no")
    assert re.search(r"rose by a factor of 2\.\d at 2023-09", found["findings"][QUESTIONS[1]][0])
    assert found["sections"]["breaks"]["results"]["breaks"][0]["position"] in range(930, 990)
    assert paths["kernel_qmle_a0"].diff().max() > 1
    for method in ("tvgarch", "tvgarch_posterior"):
        assert paths[f"{method}_level_lower"].iloc[-100] > paths[f"{method}_level_upper"].iloc[200]
    for method in ("anre", "kernel_qmle", "posterior"):
        assert (
            paths[f"{method}_a0"].iloc[-100:].mean()
            > 3 * paths[f"{method}_a0"].iloc[100:300].mean()
        )


def test_everything_in_format_1_is_still_written(report):
    def keys(value, path=()):
        if not isinstance(value, dict) or path == ("findings",):
            return {path}
        return {path}.union(*(keys(item, (*path, key)) for key, item in value.items()))

    fixtures = Path(__file__).parents[1] / "fixtures"
    assert keys(json.loads((fixtures / "results_format1.json").read_text())) <= keys(
        results(report)
    )
    old, new = (
        pd.read_csv(path, nrows=1)
        for path in (fixtures / "paths_format1.csv", report / "paths.csv")
    )
    assert set(old) <= set(new)


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (path := next(found, None)) is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_in_a_browser(report, browser, width):
    page, requests, errors = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.goto((report / "report.html").as_uri())
    assert page.inner_text("h1") == "Volatility of <b>prices.csv"
    assert HOSTILE in page.inner_text("header") and page.locator("b, [onerror]").count() == 0
    assert page.locator("#chart .shapelayer path").count() >= 1  # the break
    if width > 600:
        for part in (page.locator(name).bounding_box() for name in ("#findings", "#chart")):
            assert part["y"] + part["height"] <= 800

    page.locator("#chart").scroll_into_view_if_needed()
    area = page.locator("#chart .nsewdrag").first.bounding_box()
    left, right = (area["x"] + share * area["width"] for share in (0.3, 0.6))
    middle, shown = area["y"] + area["height"] / 2, "chart.layout.xaxis.range.map(Date.parse)"
    page.mouse.move(left, middle)
    page.wait_for_selector("#chart .hoverlayer >> text=/volatility [0-9.]+/")
    before = np.ptp(page.evaluate(shown))
    page.mouse.down()
    page.mouse.move(right, middle, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)
    assert np.ptp(page.evaluate(shown)) / before == pytest.approx(0.3, abs=0.03)

    assert not page.locator("#residuals table").is_visible()
    for summary in page.locator("summary").all():
        summary.click()
    assert page.locator("#residuals table").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = page.eval_on_selector_all("#details img", "all => all.map(image => image.naturalWidth)")
    assert len(sizes) >= 8 and all((size < 800) == (width < 600) and size > 0 for size in sizes)
    assert [url for url in requests if not url.startswith("data:")] == [page.url] and not errors


def test_the_picture_stands_in_without_scripts_and_in_print(report, browser):
    for scripts in (False, True):
        page = browser.new_page(java_script_enabled=scripts)
        page.goto((report / "report.html").as_uri())
        assert page.locator("#opening img").is_visible() != scripts
    page.emulate_media(media="print")
    assert page.locator("#opening img").is_visible() and not page.locator("#chart").is_visible()


def test_the_page_is_small_and_in_words(report):
    page = (report / "report.html").read_text("utf-8")
    assert len(page.encode()) < 8e6
    text = re.sub(r"<(script|style)>.*?</\1>|<[^>]+>", " ", page, flags=re.DOTALL)
    assert not re.search(r"[a-z]_[a-z]|pvalue|\w\(\w*=|p = 0\.0+\b", text)
    assert "for the next quarter" in text


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ('it lies on a bound; use conf_int(method="bootstrap")', "It lies on a bound."),
        (
            "x is short (3.5 years). Pass draws=9. It is in doubt",
            "The series is short (3.5 years). It is in doubt.",
        ),
        ("it is flat; GARCH(1,1) fits no better", "It is flat; GARCH(1,1) fits no better."),
    ],
)
def test_advice_for_programmers_is_left_out(message, shown):
    assert wording.sentence(message) == shown


def test_a_failing_or_skipped_method_says_why_and_the_rest_run(tmp_path, monkeypatch):
    def broken(*_):
        raise ZeroDivisionError("no luck")

    monkeypatch.setattr(fq, "anre", broken)
    monkeypatch.setitem(analysis.LENGTH_LIMITS, "explosive periods", 100)
    (tmp_path / "posterior.nc").write_text("from an earlier run")
    assert (
        run("analyze", write_prices(tmp_path / "p.csv", 200), "--out", tmp_path, "--no-bayes") == 0
    )
    sections = results(tmp_path)["sections"]
    assert (
        "no luck" in sections["anre"]["failure"]
        and "--no-bayes" in sections["posterior"]["failure"]
    )
    assert "limit for this method is 100" in sections["explosive"]["failure"]
    assert "needs 250 returns" in sections["movement"]["failure"]
    assert sections["bands"]["failure"] is None and not (tmp_path / "posterior.nc").exists()
    assert any("cannot" in text and "a1" in text for text in sections["bands"]["cautions"])


def test_the_headline_says_how_firm_a_finding_is_and_names_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "SECTIONS", build.SECTIONS[:2])
    x = fq.TvGARCH(1, 0.9, lambda u: 0.02 + 0.4 * u).simulate(2000, seed=0)
    x[1000] = -25
    pd.Series(x, pd.bdate_range("2010-01-01", periods=2000), name="return").to_csv(
        tmp_path / "r.csv"
    )
    options = "--out", tmp_path, "--no-bayes", "--seed", 0, "--replications", 79
    assert run("analyze", tmp_path / "r.csv", *options) == 0
    found = results(tmp_path)
    (moved, firm), sections = found["findings"][QUESTIONS[0]], found["sections"]
    assert "reaction to news moved" in moved and re.search(
        "reaction.* moved is (not |nearly )?firm", firm
    )
    is_firm = "reaction" in sections["robustness"]["results"]["firm"]
    assert is_firm == firm.startswith("That the reaction moved is firm")
    assert sections["movement"]["settings"]["simulated_series"] <= 799
    assert re.search(r"-25\.0 on 2013-11-01", " ".join(found["findings"][QUESTIONS[4]]))
    assert sections["movement"]["results"]["contrasts"][0]["lower"] > 0
    assert run("analyze", tmp_path / "r.csv", "--replications", 10) == 2


def test_no_date_is_named_without_a_test_behind_it(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "SECTIONS", build.SECTIONS[:1])
    returns = pd.Series(fq.TvGARCH(1, 0.97, 0.1).simulate(2000, seed=0), name="return")
    returns.set_axis(pd.bdate_range("2010-01-01", periods=2000)).to_csv(tmp_path / "r.csv")
    assert run("analyze", tmp_path / "r.csv", "--out", tmp_path, "--no-bayes", "--seed", 0) == 0
    changed, when = (results(tmp_path)["findings"][question][0] for question in QUESTIONS[:2])
    assert changed.startswith("In the model GJR, there is no evidence that the level, persistence,")
    assert not re.search(r"\d", when)


def test_the_summary_names_a_halt_and_an_intraday_pattern_is_put_back(tmp_path, monkeypatch):
    wanted = ("pattern", "race", "garch", "data")
    monkeypatch.setattr(build, "SECTIONS", [row for row in build.SECTIONS if row[0] in wanted])
    clock = pd.timedelta_range("9h30min", periods=13, freq="30min").to_numpy()
    bars = (pd.bdate_range("2021-01-04", periods=100).to_numpy()[:, None] + clock).ravel()
    x = np.random.default_rng(0).standard_normal(1300) * np.tile([0.8, *[0.2] * 12], 100)
    x[900:930] = 0
    pd.Series(x, bars, name="return").to_csv(tmp_path / "r.csv")
    assert run("analyze", tmp_path / "r.csv", "--out", tmp_path, "--no-bayes", "--seed", 0) == 0
    found, paths = results(tmp_path), pd.read_csv(tmp_path / "paths.csv")
    cautions = " ".join(found["findings"][QUESTIONS[4]])
    assert cautions.count("a run of 30 equal returns") == 1 and "time of day" in cautions
    assert 0.6 < found["sections"]["race"]["results"]["next"]["99%"]["volatility"] < 1
    assert 0.6 < paths["garch_variance"][::13].median() ** 0.5 < 1


def test_an_interrupted_run_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    class Unsaveable:
        def save(self, path):
            raise KeyboardInterrupt

    for name in FILES:
        (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(build, "SECTIONS", [])
    monkeypatch.setattr(analysis.Analysis, "working", lambda *_: {"posterior": Unsaveable()})
    assert run("analyze", "--example", "wti", "--out", tmp_path) == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        FILES, "earlier"
    )


def test_read_prints_the_series_and_how_it_was_understood(tmp_path, capsys):
    path = write_prices(tmp_path / "p.csv", 40)
    assert run("read", path) == 0
    output = capsys.readouterr()
    printed = pd.read_csv(io.StringIO(output.out), names=["Date", "Close"])
    pd.testing.assert_frame_equal(printed, pd.read_csv(path))
    assert "prices" in output.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze"], "either a FILE or --example"),
        (["analyze", "missing.csv"], "missing.csv"),
        (["analyze", "--example", "dax"], "sp500"),
        (["analyze", "p.csv", "--column", "Open"], "Close"),
        (["analyze", "p.csv", "--out", "p.csv"], "cannot write"),
        (["analyze", "p.csv"], "too short"),
        (["read", "p.csv", "--kind", "yields"], "kind"),
        (["experiment", "minimax", "--out", "p.csv/inside"], "cannot write"),
    ],
)
def test_a_mistake_ends_with_one_message_and_status_2(
    arguments, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    write_prices(tmp_path / "p.csv", 20)
    assert run(*arguments) == 2
    errors = capsys.readouterr().err
    assert errors.count("Error:") == 1 and cause in errors.split("Error:")[1]


@pytest.mark.parametrize("disguise", [SystemError, RuntimeError, None])
def test_an_interrupt_that_a_library_hides_still_stops_the_analysis(disguise, monkeypatch):
    def hide(self, name):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as interrupt:
            if disguise:
                raise disguise("something else") from interrupt

    monkeypatch.setattr(analysis.Analysis, "_run", hide)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            build.build_report(analysis.Analysis(bt.example("sp500"), seed=0))
    finally:
        signal.signal(signal.SIGINT, previous)
