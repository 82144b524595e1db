"""How two processes share the report's sections. A stand-in takes the place of the second."""

import pickle
from concurrent.futures import BrokenExecutor, Future

import pytest

import bayes_tvarch as bt
from bayes_tvarch.report import build
from bayes_tvarch.report.analysis import Analysis

KEYS = [key for key, *_ in build.SECTIONS]
SHARED = {key for keys in build.SELF_CONTAINED for key in keys}


class Helper:
    """It does its task at once, and so claims all that it may, or is too late for any."""

    def __init__(self, fate):
        self.fate = fate

    def submit(self, function, *arguments):
        future, arguments = Future(), pickle.loads(pickle.dumps(arguments))
        if self.fate == "never starts":
            raise BrokenExecutor
        result = {} if self.fate == "is late" else function(*arguments)
        if self.fate == "dies":
            future.set_exception(BrokenExecutor())
        else:
            future.set_result(result)
        return future


@pytest.mark.parametrize("fate", ["is quick", "is late", "dies", "never starts"])
def test_every_section_arrives_and_only_lost_work_is_repeated(monkeypatch, fate):
    steps, made = [], []
    analysis = Analysis(bt.example("sp500"), seed=0, on_step=str)

    def fill(own, section):
        made.append(section.key)
        steps.append("breaks" in own._outcomes)
        section.settings["by helper"] = own is not analysis

    monkeypatch.setattr(build, "SECTIONS", [(key, key, fill, None) for key in KEYS])
    sections = build.build_report(analysis, Helper(fate)).sections
    assert [section.key for section in sections] == KEYS
    theirs = {section.key for section in sections if section.settings["by helper"]}
    assert theirs == (SHARED if fate == "is quick" else set())
    assert sorted(made) == sorted([*KEYS, *(SHARED if fate == "dies" else ())])
    assert all(steps), "the breaks are found once, for both"
