"""How wide a text is, and how it breaks into lines, in Latin letters or Japanese. Lengths are in points."""

import re
import unicodedata
from functools import cache

from matplotlib import font_manager, ft2font

# Japanese breaks between any two characters, but never before a closing mark.
_PIECES = re.compile(r"[^\s　-鿿＀-￯]{1,40}[、。）」]*\s*|.[、。）」ー]*\s*")


@cache
def _width_em(letter: str) -> float:
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if unicodedata.east_asian_width(letter) in "WF" or not font.get_char_index(ord(letter)):
        return 1
    return font.load_char(ord(letter), ft2font.LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


def text_width(text: str, size: float) -> float:
    """With a little to spare, since letters are fitted to whole pixels."""
    return 1.03 * size * sum(map(_width_em, text))


def wrapped(text: str, size: float, width: float) -> list[str]:
    """Matplotlib's own wrapping breaks only at spaces, and after the layout is made."""
    lines = [""]
    for piece in _PIECES.findall(" ".join(text.split())):
        if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > width:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]
