"""Run the manual's examples on the demo's synthetic files, and keep what they print and draw.

An example is a `sh` block with an `output` block after it, or with one of `pictures/` after it,
which its `--plot` draws. The tutorial's come first, then the methods' in the order of the index.
"""

import re
import shutil
import tempfile
import textwrap
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageOps
from scipy.spatial import KDTree

from archive.database.connection import Location
from docs.snippets import DOCS, examples, indexed_pages
from tests.support.command import Jiban

TUTORIAL_HOME = "/tmp/jiban-tutorial"
_MOST_LINES, _COLUMNS, _WIDEST_PX = 18, 120, 1400
_STAMP = "An example from jiban's manual. Its earthquakes, stations and ground are invented."
# What a log gets in place of a progress bar. It depends on the machine's speed.
_PROGRESS = re.compile(r"[A-Z][^:]*: ([\d,]+( of [\d,]+)? in )?\d+ (s|min)(, about .* left)?")


def perform(words: list[str], jiban: Jiban) -> tuple[list[str], list[str]]:
    """A command's messages, and its results, as the manual shows them."""
    if words[0] == "cat":
        return [], (jiban.folder / words[1]).read_text().splitlines()
    done = jiban(*words[1:], JIBAN_PROGRAM=words[0])
    messages = [
        part
        for line in _neutral(done.stderr, jiban).splitlines()
        if not _PROGRESS.fullmatch(line)
        for part in textwrap.wrap(line, _COLUMNS, subsequent_indent="  ", break_on_hyphens=False)
    ]
    results = [line.rstrip() for line in _neutral(done.stdout, jiban).splitlines()]
    return messages, results if len(results) <= _MOST_LINES else [*results[:8], "…"]


def _neutral(text: str, jiban: Jiban) -> str:
    text = text.replace(jiban.variables["JIBAN_HOME"], TUTORIAL_HOME)
    return text.replace(f"{jiban.folder}/", "")


def _keep_picture(source: Path, name: str) -> None:
    with Image.open(source) as drawn:
        image = drawn.convert("RGB")
    image.thumbnail((_WIDEST_PX, 2 * _WIDEST_PX), Image.Resampling.LANCZOS)
    # Invented earthquakes lie among real towns, and a picture may be passed on without its page.
    image = ImageOps.expand(image, (0, 0, 0, 24), "white")
    ImageDraw.Draw(image).text((14, image.height - 20), _STAMP, "#555555", font_size=13)
    _with_palette(image).save(DOCS / "pictures" / name, optimize=True)


def _with_palette(image: Image.Image) -> Image.Image:
    """A third of the bytes. Pillow's own palettes tint a map's scale, or lose a rare symbol's colour."""
    packed = np.asarray(image) @ [1 << 16, 1 << 8, 1]
    packed, where, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = packed[:, None] >> [16, 8, 0] & 255
    commonest = np.argsort(-counts)[:10_000]
    choices, weights = colours[commonest], np.sqrt(counts[commonest])
    # Each next entry is the colour that is worst served so far, allowing for how common it is.
    palette, errors = [], np.full(len(choices), 3 * 255**2)
    for _ in range(256):
        palette.append(choices[np.argmax(errors * weights)])
        errors = np.minimum(errors, ((choices - palette[-1]) ** 2).sum(axis=1))
    _, nearest = KDTree(palette).query(colours)
    indexed = Image.fromarray(nearest[where].reshape(image.height, -1).astype(np.uint8))
    indexed.putpalette(np.ravel(palette).tolist())
    return indexed


def _illustrate(page: str, jiban: Jiban) -> None:
    printed: list[list[str]] = []
    for example in examples(page):
        parts = [part for words in example.commands for part in perform(words, jiban)]
        printed.append([line for part in parts for line in part])
        for picture in example.pictures:
            _keep_picture(jiban.folder / picture, Path(picture).name)
    # Read again, since the prose may have been edited meanwhile; and filled in from the end.
    text = (DOCS / page).read_text("utf-8")
    for example, lines in zip(examples(page)[::-1], printed[::-1], strict=True):
        if example.output_span:
            start, end = example.output_span
            text = text[:start] + "".join(f"{line}\n" for line in lines) + text[end:]
    (DOCS / page).write_text(text, "utf-8")


def _photograph_viewer(jiban: Jiban) -> None:
    from playwright.sync_api import sync_playwright  # noqa: PLC0415

    with jiban.start("serve", "--port", 0) as server, sync_playwright() as playwright:
        try:
            [address] = re.findall(r"http://\S+", server.stdout.readline())
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--use-gl=angle", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
            )
            for language, name in (("en", "viewer.png"), ("ja", "viewer.ja.png")):
                page = browser.new_page(viewport={"width": 1200, "height": 860}, locale=language)
                page.set_default_timeout(180_000)
                page.goto(address)
                for _ in range(2):  # it rests once before its layers arrive
                    page.wait_for_load_state("networkidle")
                    page.wait_for_timeout(1500)
                    page.wait_for_selector("body[data-drawn]")
                page.evaluate("document.fonts.ready")
                page.screenshot(path=jiban.folder / name)
                page.close()
                _keep_picture(jiban.folder / name, name)
        finally:
            server.terminate()


def illustrate(say: Callable[[str], None] = print) -> None:
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        (folder := Path(name).resolve()).chmod(0o711)  # under root, the server is another user
        (folder / "docs").symlink_to(DOCS)
        jiban = Jiban(folder)
        try:
            say("tutorial.md")
            _illustrate("tutorial.md", jiban)
            say("the viewer")
            _photograph_viewer(jiban)
            for page in indexed_pages("Methods"):
                say(page)
                _illustrate(page, jiban)
        finally:
            Location(folder / "home").cluster.stop()
