from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.files.cells import decimal_mark, parse_number, parse_stamp_s


@given(st.floats(-1e9, 1e9), st.sampled_from(["", ",", " ", "'", "\xa0"]), st.booleans())
def test_a_number_reads_the_same_in_any_locale(value, thousands, decimal_comma):
    cell = f"{value:,.2f}".replace(",", thousands)
    if decimal_comma:
        cell = cell.translate(str.maketrans(",.", ".,"))
    assert parse_number(cell, decimal_mark([cell], "\t")) == round(value, 2)


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1e999", "1_000", "1,5", "1.2.3", "0x10", "\u0663"])
def test_what_only_python_takes_for_a_number_is_none(cell):
    assert parse_number(cell) is None


def test_a_mark_that_could_be_either_is_settled_by_other_cells_or_refused():
    assert decimal_mark(["1,250", "0,5"], "\t") == ","
    assert decimal_mark(["1,250", "0.5"], "\t") == "."
    with pytest.raises(ValueError, match="'1,250' may be a decimal or a thousand"):
        decimal_mark(["1,250", "900"], "\t")


@pytest.mark.parametrize(
    "cell",
    ["2024-01-31T14:05:09.25Z", "2024-01-31 15:05:09.25+01:00", "31.01.2024 14:05:09,25", "1/31/24 2:05:09.25 PM"],
)
def test_a_time_reads_the_same_however_it_is_written(cell):
    assert parse_stamp_s(cell) == datetime(2024, 1, 31, 14, 5, 9, 250_000, UTC).timestamp()


def test_a_date_that_could_be_either_way_round_is_refused():
    with pytest.raises(ValueError, match="not a clear time"):
        parse_stamp_s("01/02/2024 10:00:00")
