"""The search for records. What it should find is worked out here from the rows that were planted."""

import csv
import io
import re
from contextlib import nullcontext
from html import unescape

import numpy as np
import pytest
import requests

from analysis.record_selection import browse
from archive.ingest.job import ingest
from jiban.web import record_form
from jiban.web.record_form import FieldError
from jiban.web.record_search import flatfile_pieces
from tests.jiban.web.conftest import browsing, serving
from tests.support.samples import rows_of

MAP = {
    "dataset": "planted",
    "columns": {name: name for name in (
        "record", "event", "station", "network", "origin_time", "magnitude", "magnitude_type", "latitude", "longitude",
        "hypocentral_km", "rupture_km", "station_latitude", "station_longitude",
    )},
    "values": [
        {"column": "pga", "measure": "pga", "component": "geomean", "unit": "gal"},
        {"column": "shindo", "measure": "jma_intensity", "component": "vector", "unit": ""},
    ],
}  # fmt: skip
# The second falls on 2 January in Japan. The last lies beyond the date line.
EVENTS = [
    ("2020-01-01T03:00Z", 5.0, "Mj", 35, 140),
    ("2020-01-01T15:00Z", 6.0, "Mj", 36, 141),
    ("2021-06-01T00:00Z", None, "", 37, 142),
    ("2022-06-01T00:00Z", 7.1, "Mw", -30, -178),
]
# JMA rounds to two decimals, and then cuts to one: 4.496 is 5 lower, and 4.996 is 5 upper.
INTENSITIES = (2.0, 4.494, 4.496, 4.994, 4.996, 6.6, None)
N_STATIONS = 30


def planted():
    for e, (time, magnitude, scale, latitude, longitude) in enumerate(EVENTS):
        for s in range(N_STATIONS):
            yield {
                "record": f"{e}-{s}", "event": e, "origin_time": time, "magnitude": magnitude, "magnitude_type": scale,
                "latitude": latitude, "longitude": longitude, "network": "K-NET", "station": f"SYN{s:03}",
                "station_latitude": 35 + s / 10, "station_longitude": 139 + s / 10,
                "hypocentral_km": 10 * (s + 1) + e, "rupture_km": s if e == 3 else None,
                "vs30": 100 + 25 * s if s % 5 else None, "pga": 1 + (7 * s) % 30 + e / 10,
                "shindo": INTENSITIES[(s + e) % 7], "note": "=1+1",
            }  # fmt: skip


@pytest.fixture
def records(db, tmp_path):
    """The planted rows, each with its id, and with the Vs30 and prefecture that station lists give."""
    rows = list(planted())
    with (tmp_path / "rows.csv").open("w", newline="") as out:
        (writer := csv.DictWriter(out, rows[0])).writeheader()
        writer.writerows(rows)
    ingest(db, [tmp_path / "rows.csv"], {"column_map": MAP})
    (tmp_path / "table.csv").write_text(
        "network,station,latitude,longitude,vs30\nK-NET,SYN001,35.1,139.1,900\n"
    )
    (tmp_path / "sitepub_all_en.csv").write_text(
        "SYN002,A,35.2,139.2,5,NA,CHIBAKEN,K-NET11A,\nSYN003,B,35.3,139.3,5,NA,<b>KEN,K-NET11A,\n"
        "SYN004,C,35.4,139.4,5,NA,CHIBA KEN,K-NET11A,\nSYN005,D,35.5,139.5,5,NA,-,K-NET11A,\n"
    )
    ingest(db, [tmp_path / "table.csv", tmp_path / "sitepub_all_en.csv"], {})
    ids = dict(rows_of(db, "select row_key, record_id from records"))
    prefectures = {"SYN002": "CHIBAKEN", "SYN003": "<b>KEN", "SYN004": "CHIBAKEN"}
    for row in rows:
        row["id"] = ids[row["record"]]
        row["prefecture"] = prefectures.get(row["station"])
        if row["station"] == "SYN001":  # a table outranks a flatfile
            row["vs30"] = 900
    return rows


SEARCHES = [
    ("", {}),
    ("min_magnitude=6&max_magnitude=7.1", {"magnitude": (6, 7.1)}),
    ("min_distance=20&max_distance=101", {"hypocentral_km": (20, 101)}),
    ("distance=rupture&max_distance=0", {"rupture_km": (0, 0)}),
    ("min_intensity=5-lower&max_intensity=5-lower", {"shindo": (4.496, 4.994)}),
    ("min_intensity=0&max_intensity=7", {"shindo": (-9, 9)}),
    ("min_vs30=300&max_vs30=900", {"vs30": (300, 900)}),
    ("min_vs30=5000", {"vs30": (5000, 9999)}),
    ("south=35.5&north=37&east=140", {"station_latitude": (35.5, 37), "station_longitude": (0, 140)}),
    ("area_of=event&west=141.5&east=-170", {"event": (2, 3)}),
    ("until=2020-01-01", {"event": (0, 1)}),
    ("until=2020-01-01&zone=Asia/Tokyo", {"event": (0, 0)}),
    ("since=2020/1/2&zone=+09:00", {"event": (1, 3)}),
    ("prefecture=CHIBAKEN", {"prefecture": ("CHIBAKEN", "CHIBAKEN")}),
    ("placement=borehole", {"event": (9, 9)}),
    (
        "min_magnitude=６&max_distance=200&min_intensity=4&max_vs30=500&order=pga",
        {"magnitude": (6, 9), "hypocentral_km": (0, 200), "shindo": (3.5, 9), "vs30": (0, 500)},
    ),
]  # fmt: skip


def judged(records, limits):
    """The ids that pass, and the number that fail no limit but lack a value."""
    known = {
        row["id"]: [
            low <= row[k] <= high for k, (low, high) in limits.items() if row[k] is not None
        ]
        for row in records
    }
    possible = {n: len(passed) == len(limits) for n, passed in known.items() if all(passed)}
    return {n for n, sure in possible.items() if sure}, list(possible.values()).count(False)


def counted(page, words):
    found = re.search(rf"{words}: ([\d,]+)", page)
    return int(found[1].replace(",", "")) if found else 0


def ids_in(text):
    return [int(row["record_id"]) for row in csv.DictReader(io.StringIO(text))]


def test_the_page_its_sql_and_its_flatfile_hold_the_records_that_pass(db, jiban, records):
    with serving(jiban) as url:
        for query, limits in SEARCHES:
            expected, n_unknown = judged(records, limits)
            page = requests.get(f"{url}/records?{query}").text
            assert counted(page, "Records found") == len(expected), query
            assert counted(page, "a value is unknown") == n_unknown, query
            downloaded = ids_in(requests.get(f"{url}/api/records.csv?{query}").text)
            assert sorted(downloaded) == sorted(expected), query
            sql = unescape(re.search("<pre>(.*?)</pre>", page, re.S)[1])
            assert [row[0] for row in rows_of(db, sql)] == downloaded
            assert list(map(int, re.findall(r'href="/records/(\d+)', page))) == downloaded[:50]
        assert "<b>KEN" not in page
        for order, key in (
            ("newest", lambda row: (-row["event"], row["hypocentral_km"])),
            ("magnitude", lambda row: (-(row["magnitude"] or 0), row["hypocentral_km"])),
            ("distance", lambda row: row["hypocentral_km"]),
            ("intensity", lambda row: (-(row["shindo"] or 0), row["id"])),
            ("pga", lambda row: -row["pga"]),
        ):
            whole = requests.get(f"{url}/api/records.csv?order={order}").text
            assert ids_in(whole) == [row["id"] for row in sorted(records, key=key)], order
            second = requests.get(f"{url}/records?order={order}&page=2").text
            assert (
                list(map(int, re.findall(r'href="/records/(\d+)', second))) == ids_in(whole)[50:100]
            )
        exported = jiban("export", "flatfile").stdout.splitlines()
        assert (whole.splitlines()[0], sorted(whole.splitlines())) == (
            exported[0],
            sorted(exported),
        )
        jiban("records", "exclude", records[0]["id"], "--reason", "tilted")
        kept = ids_in(requests.get(f"{url}/api/records.csv?quality=unflagged").text)
        assert set(kept) == {row["id"] for row in records[1:]}
        for path, words in (
            ("/records?prefecture=' or true--", "not among the choices"),
            ("/api/records.csv?min_mag=6", "no field"),
        ):
            answer = requests.get(url + path)
            assert (answer.status_code, words in answer.text) == (400, True)


def test_the_plot_accounts_for_every_record(db, records):
    spots = browse.Browser(db, browse.Criteria(distance="rupture")).spots(db)
    placed = np.isfinite(spots.magnitude + spots.distance_km)
    assert spots.n_records.sum() == len(records)
    np.testing.assert_allclose(
        sorted(np.column_stack(spots)[placed, :3].tolist()),
        [[7.1, row["rupture_km"], row["shindo"] or np.nan] for row in records if row["event"] == 3],
    )


def test_a_flatfile_comes_in_pieces_and_says_if_it_is_cut_short(db, records):
    browser = browse.Browser(db, browse.Criteria(order="distance"))
    [whole] = flatfile_pieces(lambda: nullcontext(db), browser)
    assert "".join(flatfile_pieces(lambda: nullcontext(db), browser, 7)) == whole
    pieces = flatfile_pieces(lambda: nullcontext(db), browser, 7)
    assert len(ids_in(next(pieces))) == 7
    db.close()
    assert [piece.split(":")[0] for piece in pieces] == ["INCOMPLETE"]


def test_a_search_in_a_browser(jiban, records):
    limits = {"magnitude": (5, 9), "shindo": (3.5, 9)}
    expected, n_unknown = judged(records, limits)
    with serving(jiban) as url, browsing(url) as page:
        page.goto(f"{url}/events")
        page.click("nav a[href='/records']")
        page.fill("[name=min_magnitude]", "5")
        page.select_option("[name=min_intensity]", "4")
        with page.expect_navigation():
            page.press("[name=min_magnitude]", "Enter")
        assert page.url == f"{url}/records?min_magnitude=5&min_intensity=4"
        assert page.inner_text("#found h2") == f"Records found: {len(expected)}"
        assert f"unknown: {n_unknown} (Magnitude: " in page.inner_text("#unknown")
        assert "Mj, Mw" in page.inner_text("#found .warnings")
        assert page.evaluate("document.querySelector('#found img').naturalHeight") > 400
        page.set_viewport_size({"width": 380, "height": 700})
        with page.expect_navigation():
            page.click("text=Next")
        assert page.locator("tbody tr").count() == len(expected) - 50
        assert page.input_value("[name=min_intensity]") == "4"
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        with page.expect_download() as download:
            page.click("#flatfile")
        assert set(ids_in(download.value.path().read_text())) == expected


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("min_magnitude=six", "Magnitude, least: “six” is not a number"),
        ("max_distance=nan", "not a number"),
        ("max_distance=1,000", "not a number"),
        ("south=139", "from -90 to 90"),
        ("min_vs30=700&max_vs30=300", "Swap"),
        ("min_intensity=5-upper&max_intensity=5-lower", "Swap"),
        ("min_intensity=5", "5-lower, 5-upper"),
        ("since=2024-02-30", "not a date"),
        ("since=24-02-03", "not a date"),
        ("since=2024", "not a date"),
        ("since=2024-02-02&until=2024-02-01", "Swap"),
        ("since=2024-02-02&zone=Mars", "Asia/Tokyo"),
        ("order=1;drop", "not among the choices"),
        ("west=1&west=2", "twice"),
        ("prefecture=\x00", "not text"),
    ],
)
def test_a_slip_is_named(query, words):
    with pytest.raises(FieldError, match=words):
        record_form.criteria_of(record_form.given_fields(p.split("=") for p in query.split("&")))
