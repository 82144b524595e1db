import pytest

from bayes_tvarch.report import precompile
from frequentist import thread_limit
from frequentist.core.numerics.notice import NOTICE


@pytest.mark.parametrize(
    ("compiling", "threads", "helped"), [(True, 2, True), (False, 2, False), (True, 1, False)]
)
def test_only_a_first_run_with_a_spare_core_is_helped(
    compiling, threads, helped, tmp_path, monkeypatch
):
    done, steps = tmp_path / "done", []
    monkeypatch.setattr(precompile, "_PROGRAM", f"{precompile._PROGRAM}\nopen({str(done)!r}, 'w')")
    monkeypatch.setattr(NOTICE, "heard", compiling)
    with thread_limit(threads), precompile.precompile(steps.append) as on_step:
        on_step("movement test")
        on_step("GARCH")
        assert done.exists() == helped
    assert steps == ["movement test", "GARCH"]
