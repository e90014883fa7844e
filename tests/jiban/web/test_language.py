"""The reader's language and zone, stations by their codes, and errors as pages."""

from datetime import timedelta

import pytest
import requests
from starlette.requests import Request

from archive.errors import UsageError
from jiban.settings import load_settings
from jiban.web.readers import reader_of
from tests.jiban.web.conftest import browsing, serving

STATIONS = """network,station,name,latitude,longitude
KiK-net,CHBH10,髙﨑,35.5,140.2
K-NET,TWICE,one,35.6,140.1
JMA,TWICE,other,35.7,140.0
JMA,47626,number,36.1,139.4
"""
EVENTS = "time,latitude,longitude,depth_km,magnitude\n2024-06-23T20:30:00Z,35.6,140.1,60,5\n"


def test_a_reader_chooses_language_and_zone_and_errors_are_pages(db, jiban, tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS)
    (tmp_path / "events.csv").write_text(EVENTS)
    jiban("ingest", "stations.csv", "events.csv")
    with serving(jiban) as url:
        with browsing(url) as page:
            switch_and_remember(page, url)
        japanese = {"Accept-Language": "ja-JP,ja;q=0.9,en;q=0.8"}
        assert "<h1>47626 number</h1>" in requests.get(f"{url}/stations/47626").text
        choice = requests.get(f"{url}/stations/twice").text
        assert all(word in choice for word in ("Choose one", "K-NET", "JMA"))
        for path, status, words in (
            ("/stations/<b>", 404, "観測点 &lt;b&gt; はありません"),
            ("/no/such/page", 404, "そのページはありません"),
            ("/runs/x", 422, "整数を指定してください"),
            ("/reader?timezone=Mars", 400, "は不明です"),
        ):
            answer = requests.get(url + path, headers=japanese)
            assert (answer.status_code, words in answer.text) == (status, True), path
        for back in ("//other.example", "/\\other.example", "https://other.example"):
            answer = requests.get(f"{url}/reader", {"back": back}, allow_redirects=False)
            assert answer.headers["location"] == "/"
        for path in ("/api/tables/events", "/api/tables/events.csv", "/api/runs/9"):
            other = requests.get(url + path, headers=japanese, cookies={"jiban_timezone": "JST"})
            assert other.content == requests.get(url + path).content


def switch_and_remember(page, url):
    page.goto(f"{url}/events")
    assert "2024-06-23 20:30:00 UTC" in page.inner_text("tbody")
    assert page.get_attribute("th:text-is('Depth (km)')", "title").startswith("depth_km: Depth of")
    page.click("text=日本語")
    page.wait_for_selector("html[lang=ja] th:text-is('深さ (km)')")
    page.click(".reader summary")
    page.fill("[name=timezone]", "Asia/Tokyo")
    with page.expect_navigation():
        page.press("[name=timezone]", "Enter")
    assert "2024-06-24 05:30:00 JST" in page.inner_text("tbody")
    page.set_viewport_size({"width": 380, "height": 700})
    page.goto(f"{url}/stations/CHBH10")
    assert (page.inner_text("h1"), page.get_attribute("html", "lang")) == ("CHBH10 髙﨑", "ja")
    assert page.evaluate("document.images[0].currentSrc").endswith("narrow=1")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate(
        """document.fonts.load("1em 'jiban Japanese'", "髙").then(f => f.length)"""
    )


def test_an_unexpected_fault_is_a_page_that_tells_only_the_log(db, jiban):
    with jiban.start("serve", "--port", 0) as server:
        url = next(word for word in server.stdout.readline().split() if "://" in word)
        db.execute("alter view jiban.sources rename column schedule to secret")
        try:
            answer = requests.get(f"{url}sources")
        finally:
            db.execute("alter view jiban.sources rename column secret to schedule")
            server.terminate()
        log = server.communicate(timeout=30)[1]
    assert (answer.status_code, "<h1>That did not work" in answer.text) == (500, True)
    assert "Content-Security-Policy" in answer.headers
    assert ("schedule" in answer.text, "schedule" in log) == (False, True)


@pytest.mark.parametrize(
    ("cookie", "setting", "accepted", "language"),
    [
        ("", None, "", "en"),
        ("", None, "ja", "ja"),
        ("", None, "en-US,en;q=0.9,ja;q=0.8", "en"),
        ("", None, "fr, en;q=0.5, JA-jp;q=0.7", "ja"),
        ("", None, "ja;q=0, jam, ja;q=x", "en"),
        ("", "en", "ja", "en"),
        ("jiban_language=ja", "en", "en", "ja"),
        ("jiban_language=../x; jiban_timezone=../x", None, "ja", "ja"),
    ],
)
def test_a_choice_outranks_the_setting_and_that_the_browser(cookie, setting, accepted, language):
    headers = [(b"cookie", cookie.encode()), (b"accept-language", accepted.encode())]
    request = Request({"type": "http", "headers": headers, "query_string": b""})
    assert reader_of(request, setting, None) == (language, None, False)


def test_the_settings_are_checked_and_reach_the_demo_but_not_workers(tmp_path):
    (path := tmp_path / "jiban.toml").write_text('language = "ja"\ntimezone = "+09:00"\n')
    settings = load_settings(path, tmp_path)
    who = settings.for_demo().reader
    assert (who.language, who.zone.utcoffset(None)) == ("ja", timedelta(hours=9))
    assert not {"language", "timezone"} & set(settings.shared())
    for line, remedy in (('language = "fr"', "en or ja"), ('timezone = "Tokyo"', "Asia/Tokyo")):
        path.write_text(line)
        with pytest.raises(UsageError, match=remedy):
            load_settings(path, tmp_path)
