"""Figures in Japanese, and on a phone."""

import warnings

import numpy as np
import pytest
from PIL import Image

from jiban.language.reader import Reader, reading_as
from jiban.plotting.style import log_axis, picture

# Half-width kana, Windows' own kanji, and one from beyond Unicode's first plane.
NAMES = ("ﾂｸﾊﾞ", "髙﨑", "𩸽", "鷗")


def test_japanese_names_have_their_glyphs_in_every_format(tmp_path):
    paths = tuple(tmp_path / f"names.{suffix}" for suffix in ("png", "svg", "pdf"))
    with warnings.catch_warnings(action="error"), picture(paths, 4, 1) as figure:
        for n, name in enumerate(NAMES):
            figure.text(n / 4, 0.4, name, fontsize=16)
    quarters = np.split(np.array(Image.open(paths[0]).convert("L")), 4, axis=1)
    assert len({quarter.tobytes() for quarter in quarters if quarter.min() < 50}) == 4
    assert "IPAexGothic" in paths[1].read_text("utf-8")  # as outlines, which need no font
    assert b"IPAexGothic" in paths[2].read_bytes()
    with pytest.warns(UserWarning, match="missing"), picture(paths[0], 4, 1) as figure:
        figure.add_subplot(title="한")


def test_a_phone_gets_whole_panels_one_above_another(tmp_path):
    with reading_as(Reader("ja", narrow=True)), picture(tmp_path / "a.png", 12, 4) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for n, axes in enumerate(panels):
            axes.plot([1, 10], [1, n], label=f"each of {n} events, with its own term left in")
        log_axis(panels[0], "x", "Period (s)")
        panels[0].set_ylabel("Ratio")
        panels[1].set_xticks([1, 10], ["surface", "borehole"])
        figure.legend(loc="outside lower center", ncols=3)
        title = figure.suptitle("634 of 5,520 cells lie over 2 km from any boring")
    boxes = [axes.get_position() for axes in panels]
    assert boxes[0].y0 > boxes[1].y1 > boxes[1].y0 > boxes[2].y1
    assert min(box.width for box in boxes) > 0.7
    assert [axes.get_ylabel() for axes in panels] == ["比"] * 3
    assert [label.get_text() for label in panels[1].get_xticklabels()] == ["地表", "地中"]
    for artist in (title, *figure.legends):
        assert 0 <= artist.get_window_extent().x0 < artist.get_window_extent().x1 <= figure.bbox.x1
    # Shown 360 pixels wide, its lettering is at least 10 high.
    assert title.get_fontsize() / 72 * 360 / figure.get_figwidth() > 10
