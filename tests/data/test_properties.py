"""Whatever the form, the same series comes back; whatever the damage, the error is ours."""

import io
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
from data.writing import OPEN_SPELLINGS, forms, price_series, write
from hypothesis import given, settings
from hypothesis import strategies as st
from sizes import size

from bayes_tvarch.data import ReadError


def could_swap_day_and_month(index, spelling):
    """Whether another order also makes dates of them all, in too short a stretch to tell."""
    if spelling not in OPEN_SPELLINGS:
        return False
    year_could_lead = "%y" in spelling and (index.year % 100).max() <= 31
    return len(index) <= 31 and (index.day.max() <= 12 or year_could_lead)


def could_swap_marks(held, form):
    """Whether every number has one mark, with three digits after it."""
    if form.decimals == 0:
        return form.marks[1] in (".", ",") and held.between(1e3, 1e6).all()
    return form.decimals == 3 and (held < 1e3).all()


@settings(max_examples=size(60, 200))
@given(prices=price_series(), form=forms)
def test_any_form_reads_back_or_is_refused_as_ambiguous(read, prices, form):
    content, held = write(prices, form)
    settled = {}
    while True:
        try:
            data = read(content, **settled)
            break
        except ReadError as refusal:
            if "--date-order" in str(refusal) and "date_order" not in settled:
                assert could_swap_day_and_month(prices.index, form.spelling)
                settled["date_order"] = OPEN_SPELLINGS[form.spelling]
            elif "--decimal" in str(refusal) and "decimal" not in settled:
                assert could_swap_marks(held, form)
                settled["decimal"] = form.marks[0]
            else:
                raise
    if could_swap_marks(held, form) and data.values.iloc[0] != held.iloc[0]:
        # These are also the bytes of a file with the customary mark, which is taken and noted.
        assert any("--decimal" in note for note in data.notes)
        np.testing.assert_allclose(np.diff(np.log(data.values)), np.diff(np.log(held)), atol=1e-12)
        data = read(content, **settled, decimal=form.marks[0])
    assert data.kind == "prices"
    assert list(data.values.items()) == list(held.items())


edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 3, 50, 10**6]),
        st.binary(max_size=3) | st.text('0123456789.,;:-+eE"%/ \t\n', max_size=6).map(str.encode),
    ),
    min_size=1,
    max_size=8,
)


def edited(content, changes):
    for share, removed, inserted in changes:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + removed :]
    return content


def with_edited_sheet(content, changes):
    """Damage that the archive's checksums do not show."""
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(rewritten, "w") as new:
        for name in old.namelist():
            new.writestr(name, edited(old.read(name), changes if "sheet2" in name else []))
    return rewritten.getvalue()


@settings(max_examples=size(60, 200))
@given(prices=price_series(), form=forms, changes=edits, inside=st.booleans())
def test_mutated_bytes_give_a_sound_result_or_a_refusal(read, prices, form, changes, inside):
    mutate = with_edited_sheet if inside and form.is_workbook else edited
    with suppress(ReadError):
        data = read(mutate(write(prices, form)[0], changes))
        assert np.isfinite(data.returns).all()
        assert data.values.index.is_unique
        assert data.values.index.is_monotonic_increasing
        assert isinstance(data.values.index, pd.DatetimeIndex) == bool(data.periods_per_year)
