"""The Japanese catalogue against the source, and finished text against the catalogue."""

import tomllib
from collections import Counter
from string import Formatter

import pytest

from analysis.rupture.earthquake import describe
from jiban.language.headings import column_words, heading
from jiban.language.matching import is_prose, translated
from jiban.language.phrases import catalogue
from jiban.language.reader import Reader, reading_as
from jiban.report.listings import LISTINGS
from jiban.report.tables import fetch, worded
from tests.support import phrases


@pytest.fixture
def japanese():
    with reading_as(Reader("ja")):
        yield


def fields(text):
    return {name for _, name, *_ in Formatter().parse(text) if name}


def test_every_phrase_has_its_japanese(japanese):
    assert (phrases.said() | phrases.declared()) - set(catalogue("ja")) == set()
    assert list(phrases.written_in_templates()) == []
    english = {text for text in phrases.drawn() if translated(text) == text}
    assert english - set(catalogue("ja")) == set()


def test_a_phrase_has_one_translation_with_the_same_fields():
    files = (phrases.ROOT / "language/ja").glob("*.toml")
    keys = Counter(key for file in files for key in tomllib.loads(file.read_text("utf-8")))
    assert [key for key, count in keys.items() if count > 1] == []
    assert [key for key, own in catalogue("ja").items() if fields(key) != fields(own)] == []


def test_every_column_of_every_listing_has_words(db):
    values = {"id": 0, "other": 0, "q": "", "day": None, "days": 0, "latitude": 0, "longitude": 0}
    columns = {column for name in LISTINGS for column in fetch(db, name, values).columns}
    assert columns - set(column_words()) == set()


@pytest.mark.parametrize(
    ("column", "listing", "words"),
    [
        ("vs30_m_s", "", "Vs30 (m/s)"),
        ("pgv_cm_s", "", "PGV (cm/s)"),
        ("vs_km_s", "", "Vs (km/s)"),
        ("period_s", "", "Period (s)"),
        ("depth_m", "borehole-spt", "Depth (m)"),
        ("depth_m", "boreholes", "Length (m)"),
        ("my_term_s", "", "my_term_s"),
    ],
)
def test_headings_carry_the_unit_of_their_name(column, listing, words):
    assert heading(column, listing) == words


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Period (s)", "周期 (s)"),
        (
            "634 of 5,520 cells lie over 2 km from any boring",
            "5,520 メッシュのうち 634 メッシュは、どのボーリングからも 2 km を超えて離れています",
        ),
        (
            "sa (geomean): no sensor has a factor at 0.02, 7 to 10 s",
            "sa (geomean): 周期 0.02, 7〜10 s で増幅率の求まるセンサーがありません",
        ),
        ("array {0} $x$", "アレイ {0} $x$"),
        ("CHBH10:borehole, 千葉", "CHBH10:borehole, 千葉"),
    ],
)
def test_finished_text_keeps_its_numbers_and_names(japanese, text, said):
    assert translated(text) == said
    with reading_as(Reader("en")):
        assert translated(text) == text


@pytest.mark.parametrize(
    "text",
    [
        "no station with factors lies in the area; but nothing says so",
        "no station gives what was never asked",
        "Ratio to reference",
    ],
)
def test_nothing_is_half_translated(japanese, text):
    assert translated(text) == text


@pytest.mark.parametrize(
    "earthquake",
    [
        (4.9, "Mj", 35.0, 141.2, 69),
        (8.4, "Mj", 38.1, 142.9, 24),
        (7.3, "Mj", 32.75, 130.76, None),
        (6.0, None, 35.0, 135.0, -1),
        (6.0, "mb", 36.0, 137.0, 300),
    ],
)
def test_what_a_map_infers_of_its_earthquake_is_said_in_japanese(japanese, earthquake):
    notes = describe(*earthquake).notes
    assert len(notes) >= 2
    assert [note for note in notes if is_prose(translated(note))] == []


def test_what_users_named_is_not_translated(japanese):
    assert [worded("surface", column) for column in ("placement", "name")] == ["地表", "surface"]
