"""Tables for people."""

import io
from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive.rows import Rows
from jiban.cli.digits import significant
from jiban.cli.table import write_table
from jiban.language.reader import Reader, reading_as


def lines(columns, rows, listing=""):
    out = io.StringIO()
    write_table(Rows(columns, rows), out, listing)
    return out.getvalue().splitlines()


def cells(column, values, listing=""):
    return [
        line.strip() for line in lines([column], [[x] for x in values], listing)[-len(values) :]
    ]


@pytest.mark.parametrize(
    ("column", "values", "shown"),
    [
        ("value", [2933.21987, 0.012345678, 9.99961234, 0.0], ["2933", "0.0123", "10.0", "0"]),
        ("moment_n_m", [3.5512e22, 1.25e-7], ["3.55e+22", "1.25e-07"]),
        ("magnitude", [6.0, 7.25], ["6.00", "7.25"]),
        ("record_id", [123456789012345678], ["123456789012345678"]),
        ("event_longitude", [139.7654321, -0.5], ["139.7654321", "-0.5000000"]),
        ("frequency_hz", [1.0012345, 1.0036543], ["1.001", "1.004"]),
        ("probability", [1.0, 0.9996, 0.25, 0.0], [">0.999", ">0.999", "0.250", "<0.001"]),
        ("value", [float("nan"), float("inf"), 1 / 3], ["nan", "inf", "0.333"]),
        ("stale", [True, False], ["yes", "no"]),
    ],
)
def test_digits(column, values, shown):
    assert cells(column, values) == shown


def test_a_query_keeps_its_names_and_what_it_computes():
    row = [2024.0, Decimal("1704093000.123456"), 139.76543, 123.456789]
    header, _, shown = lines(["year", "extract", "max", "pga"], [row], None)
    assert header.split() == ["year", "extract", "max", "pga"]
    assert shown.split() == ["2024", "1704093000.123456", "139.7654", "123"]


@given(st.floats(allow_nan=False, min_value=-1e300, max_value=1e300))
def test_three_digits_are_within_half_a_percent(value):
    assert abs(float(significant(value, 3)) - value) <= 0.00501 * abs(value)


def test_a_late_row_is_not_cut_to_the_digits_of_the_first():
    shown = cells("depth_km", [10.0] * 3000 + [0.25, 0.00123456])
    assert shown[-3:] == ["10", "0.25", "0.00123"]


def test_units_stand_in_headings_or_beside_the_measure():
    rows = [["sa", 0.5, 123.456], ["pgv", None, 1.23456789]]
    *header, _, first, second = lines(["measure", "period_s", "value"], rows)
    assert {"Period", "(s)", "Unit"} <= set(" ".join(header).split())
    assert (first.split(), second.split()) == (["sa", "gal", "0.5", "123"], ["pgv", "cm/s", "1.23"])
    assert len(first) == second.index(".")


def test_a_fitted_term_is_not_mistaken_for_a_column_of_that_name():
    assert "(km)" not in "".join(lines(["depth_km", "depth_km_std_error"], [[0.004, 0.001]]))


def test_times_are_in_the_readers_zone():
    noto = datetime(2024, 1, 1, 7, 10, 22, 500000, UTC)
    assert cells("origin_time", [noto]) == ["2024-01-01 07:10:22 UTC"]
    with reading_as(Reader(zone=ZoneInfo("Asia/Tokyo"))):
        assert cells("origin_time", [noto]) == ["2024-01-01 16:10:22 JST"]


def test_a_geometry_is_shown_only_to_a_query_that_asks_for_it():
    columns, rows = ["survey", "geom", "misfit"], [["Valley", "0101000020E610", 0.5]]
    assert lines(columns, rows)[-1].split() == ["Valley", "0.5"]
    assert lines(columns, rows, None)[-1].split() == ["Valley", "0101000020E610", "0.5"]
