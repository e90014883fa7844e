"""A record's page: planted records of each kind, in one archive and one browser."""

import base64
import io
import zipfile
from dataclasses import replace

import numpy as np
import obspy
import pytest
import requests

from archive.ingest.job import ingest
from archive.motion.review import Review
from archive.motion.settings import Processing
from archive.process.job import process
from archive.process.review import review_record
from archive.vocabulary import GRAVITY_GAL
from tests.jiban.web.conftest import browsing, serving
from tests.support.fling import near_fault_gal
from tests.support.samples import COLUMN_MAP, KNET, channels, rows_of, write_csv, write_nied

FEW = Processing(periods_s=(0.3, 1.0))
TIME_S = np.arange(6000) / 100
P_S, S_S, WAVE_HZ, WAVE_GAL = 12.0, 22.0, 2.0, 100.0


def planted_gal(seed, share):
    """Noise, a weak P, then 10 s of a sine whose edges are smooth."""
    noise = np.random.default_rng(seed).standard_normal(len(TIME_S))
    rise = np.clip(np.minimum(TIME_S - S_S, S_S + 10 - TIME_S), 0, 1)
    wave = np.sin(np.pi / 2 * rise) ** 2 * np.sin(2 * np.pi * WAVE_HZ * TIME_S)
    return share * WAVE_GAL * wave + noise * np.where((TIME_S > P_S) & (TIME_S < 35), 0.3, 0.003)


def station(code, samples_gal):
    site = replace(KNET, station=code)
    return [replace(c, samples_gal=samples_gal[c.component]) for c in channels(site)]


def store_records(db, folder):
    sine = {"ns": planted_gal(1, 1), "ew": planted_gal(2, 0.25), "ud": planted_gal(3, 0.5)}
    faint = sine | {"ud": 0.01 * np.random.default_rng(4).standard_normal(len(TIME_S))}
    planted = {"SINE01": sine, "CUT001": sine, "FAINT1": faint, "FLING1": near_fault_gal()}
    ingest(db, write_nied(folder, *(station(*each) for each in planted.items())), {})
    process(db, FEW)
    ingest(db, write_nied(folder, station("RAW001", sine)), {})
    row = {
        "event": "a", "station": "TABLE1", "origin_time": "2001-02-03 04:05:06", "magnitude": 6,
        "depth_km": 10, "latitude": 35, "longitude": 139, "station_latitude": 35.1,
        "station_longitude": 139, "distance": 15, "sa1": 30, "pga": 123, "intensity": 4.496,
    }  # fmt: skip
    ingest(db, [write_csv(folder / "table.csv", [row])], {"column_map": COLUMN_MAP})
    ids = dict(rows_of(db, "select station, record_id from records"))
    review_record(db, ids["CUT001"], Review(lowpass_hz=20, start_s=4, end_s=50), "a test", FEW)
    return ids


def test_each_kind_of_record_is_shown_as_it_is(db, jiban, tmp_path):
    ids = store_records(db, tmp_path)
    with serving(jiban) as url:
        api = {code: f"{url}/api/records/{record_id}" for code, record_id in ids.items()}
        check_traces(api)
        check_downloads(api)
        assert requests.get(f"{url}/api/records/99/traces").status_code == 404
        assert requests.get(f"{url}/records/99").status_code == 404
        texts = {code: requests.get(f"{url}/records/{n}").text for code, n in ids.items()}
        # JMA rounds 4.496 to 4.50, which is 5 lower.
        assert all(
            part in texts["TABLE1"] for part in ("no waveform", "<b>5-lower</b>", "<b>123</b>")
        )
        assert "motion." not in texts["TABLE1"]
        assert "not processed yet" in texts["RAW001"]
        assert "quantity=velocity" not in texts["RAW001"]
        assert "EW: no stable baseline" in texts["FLING1"]
        assert "low-passed at 20 Hz" in texts["CUT001"]
        with browsing(url) as page:
            page.goto(f"{url}/records/{ids['SINE01']}")
            check_zoom(page)


def check_traces(api):
    found = {code: requests.get(f"{address}/traces").json() for code, address in api.items()}
    # A review's window moves no mark, since times count from the first sample recorded.
    for code, start_s in (("SINE01", 0), ("CUT001", 4)):
        marks = found[code]["marks"]
        assert marks["p_s"] == pytest.approx(P_S, abs=0.15)
        assert S_S < marks["s_s"] < S_S + 1.5
        assert marks["noise_s"] == pytest.approx([start_s, P_S - 0.5], abs=0.15)
        assert found[code]["panels"][0]["start_s"] == start_s
    cut_off = np.frombuffer(base64.b64decode(found["CUT001"]["panels"][0]["cut_off"]["ns"]), "<f4")
    assert np.array_equal(np.isnan(cut_off), (TIME_S >= 4) & (TIME_S < 50))
    assert set(found["FAINT1"]["panels"][0]["samples"]) == {"ns", "ew"}
    assert [panel["quantity"] for panel in found["RAW001"]["panels"]] == ["raw"]
    unfiltered = found["FLING1"]["panels"][3]["samples"]
    assert set(unfiltered) == {"ns", "ud"}
    assert np.frombuffer(base64.b64decode(unfiltered["ns"]), "<f4")[-1] == pytest.approx(-80, abs=3)
    assert "no waveform" in found["TABLE1"]["detail"]


def check_downloads(api):
    def fetched(name):
        return io.BytesIO(requests.get(f"{api['SINE01']}/motion.{name}").content)

    velocity_cm_s = WAVE_GAL / (2 * np.pi * WAVE_HZ)
    table = np.loadtxt(fetched("csv?quantity=velocity"), delimiter=",", skiprows=1)
    assert np.abs(table[:, 1]).max() == pytest.approx(velocity_cm_s, rel=0.03)
    [north] = obspy.read(fetched("mseed?quantity=velocity")).select(channel="HNN")
    assert north.data == pytest.approx(table[:, 1])
    with zipfile.ZipFile(fetched("sac")) as sac, zipfile.ZipFile(fetched("at2")) as at2:
        assert [name.split("-")[-1] for name in sac.namelist()] == [
            f"acceleration.{component}.sac" for component in ("ns", "ew", "ud")
        ]
        [north] = obspy.read(io.BytesIO(sac.read(sac.namelist()[0])))
        in_g = np.array(at2.read(at2.namelist()[0]).split(b"SEC")[1].split(), float)
    assert np.abs(north.data).max() == pytest.approx(WAVE_GAL, rel=0.02)
    assert in_g * GRAVITY_GAL == pytest.approx(north.data, abs=1e-3)
    for name, status in (("at2?quantity=velocity", 400), ("csv?quantity=jerk", 400), ("xls", 422)):
        assert requests.get(f"{api['SINE01']}/motion.{name}").status_code == status


# The height in pixels of what is drawn in the north component's colour.
_NORTH_HEIGHT = """canvas => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const rows = new Set();
    for (let n = 0; n < data.length; n += 4)
        if (data[n] < 60 && data[n + 2] > 150 && data[n + 3] > 100 && (n / 4) % width > 30)
            rows.add(Math.floor(n / 4 / width));
    return rows.size;
}"""


def check_zoom(page):
    def shows(from_s, to_s):
        page.wait_for_function(
            """([from, to]) => { const span = document.getElementById("motion").dataset.span?.split(",");
                                 return span && Math.abs(span[0] - from) + Math.abs(span[1] - to) < 0.8; }""",
            arg=[from_s, to_s],
            timeout=20_000,
        )

    def at(time_s):
        """Where a time lies while the whole record is in view."""
        canvas.scroll_into_view_if_needed()
        box = canvas.bounding_box()
        return {"x": box["x"] + 30 + (box["width"] - 44) * time_s / 60, "y": box["y"] + 100}

    def north_peaks():
        lines = page.locator(".panels span").all_inner_texts()
        return [float(line.split("NS ")[1].split()[0]) for line in lines]

    shows(0, 60)
    canvas = page.locator("#motion canvas").first
    assert float(page.inner_text(".measures div:has(dt:text('PGA')) b")) == pytest.approx(50, 0.03)
    omega = 2 * np.pi * WAVE_HZ
    assert north_peaks()[:2] == pytest.approx([WAVE_GAL, WAVE_GAL / omega], rel=0.03)

    page.mouse.move(**at(2))
    page.mouse.down()
    page.mouse.move(**at(10))
    page.mouse.up()
    shows(2, 10)
    assert north_peaks()[0] < 0.1
    page.wait_for_url("**#t=*")
    page.reload()
    shows(2, 10)
    page.click("button[name=later]")
    shows(6, 14)

    # On a phone a pixel holds a third of a cycle, and the trace still fills its lane of 60.
    page.set_viewport_size({"width": 390, "height": 700})
    page.click("button[name=whole]")
    shows(0, 60)
    assert canvas.evaluate(_NORTH_HEIGHT) >= 59
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    touch = page.context.new_cdp_session(page)
    for kind, times_s in (("touchStart", (20, 40)), ("touchMove", (10, 50)), ("touchEnd", ())):
        fingers = [at(time_s) | {"id": n} for n, time_s in enumerate(times_s)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    shows(15, 45)
