"""A picture of a map stands alone: what it says, what colours it has where, and that nothing is hidden."""

import html
import json
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib import colors
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.text import Text
from PIL import Image
from scipy.spatial.distance import pdist

from analysis.grid.cells import Band
from analysis.grid.tiles import Grid, Tiles
from analysis.ground_model.request import Request
from analysis.ground_model.run import build_model
from analysis.mesh import run as mesh
from analysis.shaking import run as shaking
from analysis.shaking.scenario import Scenario
from jiban.demo.borings import boring_table
from jiban.demo.network import BOX, geology
from jiban.language.reader import Reader, reading_as
from jiban.plotting.basemap import LAND, SEA, draw_base
from jiban.plotting.frame import DEGREES, Frame
from jiban.plotting.maps import colours_for, draw_cells, frame_of
from jiban.plotting.scales import Scale
from jiban.plotting.sheet import Caption, map_sheet, run_warnings
from jiban.plotting.text_widths import text_width
from jiban.subjects.shaking.caption import map_title, origin_title
from jiban.subjects.shaking.figures import plot_map
from tests.support.fits import SA, fit
from tests.support.ground import store_ground
from tests.support.ground_models import add

KANTO = Frame(DEGREES, 138.5, 34.5, 141, 36.7)
PGA = Scale("PGA (gal)", "YlOrRd", True)


def colour_at(path, axes, frame, latitude, longitude):
    x, y = axes.transData.transform(np.array(frame.xy(latitude, longitude)))
    with Image.open(path) as saved:
        return np.array(saved.getpixel((int(x), int(saved.height - y)))[:3]) / 255


def near(colour, tolerance=0.01):
    return pytest.approx(colors.to_rgb(colour), abs=tolerance)


@pytest.mark.parametrize(
    ("frame", "land", "sea"),
    [
        (KANTO, (35.3, 140.15), (35.1, 139.45)),  # Bōsō, and Sagami Bay
        (Frame.around([-19, -15.5], [177, -178]), (-17.8, 178), (-16, -178.6)),  # Fiji
        (Frame(Grid(32611, 1000), 250, 3600, 550, 3900), (34.7, -117), (33.1, -117.8)),
    ],
)
def test_the_sea_is_sea_in_degrees_in_utm_and_across_the_date_line(tmp_path, frame, land, sea):
    with map_sheet(path := tmp_path / "map.png", frame, Caption("A map")) as [axes]:
        draw_base(axes, frame, name_towns=False)
    assert colour_at(path, axes, frame, *land) == near(LAND)
    assert colour_at(path, axes, frame, *sea) == near(SEA)


@pytest.mark.parametrize("asked_for_sea", [False, True])
def test_cells_and_stations_share_colours_and_the_sea_covers_cells(tmp_path, asked_for_sea):
    row, column = np.mgrid[415:430, 312:326].reshape(2, -1)  # Sagami Bay and Bōsō
    band = Band("pga", Tiles(DEGREES, row, column), np.full((len(row), 100), 10.0))
    frame, shades = frame_of(band), colours_for(PGA, band.values, [1, 100])
    with map_sheet(path := tmp_path / "map.png", frame, Caption("A map")) as [axes]:
        marks = draw_base(axes, frame, name_towns=False)
        draw_cells(axes, frame, band, shades, at_sea=asked_for_sea)
        marks.add([35.5], [140.25], shades.to_rgba(np.array([100])), "station")
    # Ten lies halfway from 1 to 100, and 100 at the end.
    assert colour_at(path, axes, frame, 35.3, 140.15) == near("#fd8c3c", 0.02)
    assert colour_at(path, axes, frame, 35.5, 140.25) == near("#800026", 0.02)
    at_sea = near("#fd8c3c", 0.02) if asked_for_sea else near(SEA, 0.08)
    assert colour_at(path, axes, frame, 35.1, 139.45) == at_sea


def test_nothing_hides_anything_and_what_has_no_room_is_counted(tmp_path):
    places = np.random.default_rng(1).normal((35.7, 139.7), 0.12, (600, 2))
    with map_sheet(tmp_path / "map.png", KANTO, Caption("A crowd")) as [axes]:
        marks = draw_base(axes, KANTO)
        marks.add([35.7] * 3, [139.7] * 3, "r", "site", "s", names=["a $x^", "東京ガス", "c"])
        marks.add(*places.T, "b", "station")
    drawn = marks.arrange(250, 270)
    symbols = [a for a in drawn if isinstance(a, PathCollection) and not a.get_edgecolor()[0][0]]
    sites, stations = symbols[:2]
    assert pdist(sites.get_offsets()).min() >= 6
    assert pdist(stations.get_offsets()).min() >= 0.95 * np.sqrt(stations.get_sizes()[0])
    boxes = {}
    for text in (a for a in drawn if isinstance(a, Text)):
        half = np.array([text_width(text.get_text(), 7), 7]) / 2
        boxes[text.get_text()] = shapely.box(
            *text.get_position() - half, *text.get_position() + half
        )
    missing = 600 - len(stations.get_offsets())
    assert {"a $x^", "東京ガス", "c", "Utsunomiya", f"marks with no room: {missing}"} <= set(boxes)
    assert not any(a.intersects(b) for a, b in combinations(boxes.values(), 2))
    dots = shapely.MultiPoint(np.vstack([each.get_offsets() for each in symbols]))
    assert not any(box.intersects(dots) for box in boxes.values())
    # Two of the sites stepped aside, and each points back.
    true_place = (139.7 - 138.5) / 2.5 * 250, (35.7 - 34.5) / 2.2 * 270
    pointers = next(a for a in drawn if isinstance(a, LineCollection)).get_segments()
    for moved, pointer in zip(sites.get_offsets()[1:], pointers, strict=False):
        assert pointer == pytest.approx(np.array([true_place, moved]))


@pytest.mark.parametrize("who", [Reader(), Reader("ja", narrow=True)])
def test_a_long_caption_stays_on_the_picture_and_off_the_map(tmp_path, who):
    long = ["WWW mmm " * 30, "震源断層が与えられていないため、" * 12, "x" * 300]
    caption = Caption(long[0][:120], long[1:2], long)
    with reading_as(who), map_sheet(tmp_path / "map.png", KANTO, caption) as [axes]:
        draw_base(axes, KANTO, name_towns=False)
    figure = axes.figure
    boxes = [each.get_window_extent() for each in [*figure.texts, *figure.legends, axes]]
    assert all(figure.bbox.contains(*b.p0) and figure.bbox.contains(*b.p1) for b in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))
    assert "".join(long).replace(" ", "") in re.sub(
        "[ •]", "", "".join(t.get_text() for t in figure.texts)
    )


def test_a_title_leaves_out_what_is_unknown():
    assert origin_title(None, None, None, 5, "unknown") == "M 5.0"
    assert origin_title(None, None, None, None) == "An earthquake of unknown time and place"


def words_of(path):
    """Matplotlib writes each text of an SVG as a comment, in which two hyphens are parted."""
    said = " ".join(re.findall("<!-- (.*?) -->", path.read_text("utf-8")))
    return html.unescape(said).replace("- -", "--")


def test_a_map_says_what_it_is_with_its_run_and_every_warning(db, tmp_path):
    store_ground(db, tmp_path, n_sites=30, n_events=6)
    cells = mesh.build_mesh(db, mesh.Request(1000, shapely.box(*BOX)), fit(db)[1])
    real = shaking.make_map(db, shaking.Request([SA], [0.3], event_id=3, mean="archive"), cells)
    assert re.fullmatch(r"M\w* \d\.\d, .*(near|of) \w+, 2020-01-04 05:00 JST", map_title(db, real))
    request = shaking.Request([SA], [0.3], scenario=Scenario(7, 35.69, 139.69, 10))
    scenario = shaking.make_map(db, request, cells)
    assert scenario.notes
    plot_map(db, scenario, tmp_path / "a.svg")
    said = words_of(tmp_path / "a.svg")
    for part in ("Scenario: Mw 7.0, near Tokyo", "Sa at 0.3 s (gal)", f"run {scenario.run_id} "):
        assert part in said
    assert all(note in said for note in scenario.notes)
    assert all(label in said for label in ("shore", "prefecture or state", "epicentre", "GeoNames"))
    assert "stale" not in said

    edition = geology()
    del edition["features"][1]
    add(db, tmp_path, "valley.geojson", json.dumps(edition))
    with reading_as(Reader("ja")):
        assert map_title(db, scenario) == "想定地震: Mw 7.0、東京付近"
    plot_map(db, real, tmp_path / "b.svg")
    said = words_of(tmp_path / "b.svg")
    assert all(part in said for part in ("05:00 JST", "is stale", "station, as recorded"))
    assert "Scenario" not in said


def test_a_models_picture_has_the_warning_that_its_cells_brought_up(db, tmp_path, caplog):
    add(db, tmp_path, "holes.csv", boring_table(100, 0))
    valley = Request(1000, shapely.box(139.68, 35.64, 139.71, 35.66))
    run = build_model(db, replace(valley, method="equivalent-linear", pga_gal=2000))
    assert "cells strain past 1 %" in caplog.messages[-1]
    assert run_warnings(db, run) == caplog.messages[-len(run.notes) - 1 :]
