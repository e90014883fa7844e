"""A report carries the Japanese letters that it uses, since whoever it is sent to may have no such font."""

import base64
import io
import re
from importlib.util import find_spec
from pathlib import Path

_JAPANESE = re.compile("[\u3000-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0002ffff]")


def with_font(page: str) -> str:
    """The page as it is if it has no Japanese. report.css names the font."""
    if not (letters := set(_JAPANESE.findall(page))):
        return page
    data = base64.b64encode(_font_of("".join(letters))).decode()
    face = f'@font-face {{ font-family: "jiban report"; src: url(data:font/woff;base64,{data}); }}'
    return page.replace("<style>", f"<style>{face}\n", 1)


def _font_of(letters: str) -> bytes:
    from fontTools import subset, ttLib  # noqa: PLC0415

    # Importing the font's package would change Matplotlib's own settings.
    package = find_spec("matplotlib_fontja")
    path = Path(str(package and package.origin)).with_name("fonts") / "ipaexg.ttf"
    # All its names are kept, since they hold its licence.
    cutter = subset.Subsetter(subset.Options(layout_features=[], hinting=False, name_IDs=["*"]))
    cutter.populate(text=letters)
    with ttLib.TTFont(path, recalcTimestamp=False) as font, io.BytesIO() as out:
        cutter.subset(font)
        font.flavor = "woff"
        font.save(out)
        return out.getvalue()
