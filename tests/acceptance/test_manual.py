"""The manual's commands and queries run, it shows what they print, and its links lead somewhere."""

import re

import pytest
import rasterio
import typer
import yaml

from docs.generate import commands_page
from docs.illustrate import perform
from docs.snippets import DOCS, blocks, commands, examples, indexed_pages
from jiban import __version__
from jiban.cli.app import app

OWN_PAGES = sorted(path.name for path in DOCS.glob("*.md"))
PAGES = ["../README.md", "../README.ja.md", "../CONTRIBUTING.md", *OWN_PAGES]
AGAIN = "run `python -m docs.generate --examples`"


def jiban_commands(page):
    for _, script in blocks(page, "sh"):
        yield from (words[1:] for words in commands(script) if words[0] in ("./run", "jiban"))


def essentials(lines):
    """The words and numbers, in order, without a table's rule."""
    words = [word for word in " ".join(lines).split() if word.strip("-")]
    return [
        float(word.rstrip(",")) if re.fullmatch(r"\d+\.\d+,?", word) else word for word in words
    ]


def test_the_tutorial_the_how_to_pages_and_the_cookbook(db, jiban, location, tmp_path, monkeypatch):
    # Few periods are quick. They move T1 and Gp a little, and may change a warning.
    (tmp_path / "jiban.toml").write_text("periods = [0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 2]")
    for example in examples("tutorial.md"):
        [words] = example.commands
        messages, results = perform(words, jiban)
        assert all((tmp_path / name).stat().st_size for name in example.pictures)
        if example.output is None:
            continue
        shown = example.output.splitlines()
        told = [line for line in messages if not line.startswith(("warning:", " "))]
        assert set(told) <= set(shown), AGAIN
        on_page = essentials(shown[len(shown) - len(results) :])
        near = [
            pytest.approx(x, rel=0.05, abs=0.03) if isinstance(x, float) else x for x in on_page
        ]
        assert essentials(results) == near, AGAIN
    assert [line.split()[-3] for line in results[-4:]] == ["1", "2", "3", "4"]  # the ranks
    with rasterio.open(tmp_path / "practice/map.tif") as exported:
        # The map that was just made is of SI, and the one before it of Sa.
        assert set(exported.descriptions) == {"si", "si sigma"}
    for words in jiban_commands("qgis.md"):
        jiban(*words)
    assert all(
        (tmp_path / name).stat().st_size
        for name in ("map.tif", "stations.gpkg", "jiban-run-4.html")
    )
    found = [db.execute(query).fetchall() for _, query in blocks("cookbook.md", "sql")]
    assert len(found) == 10
    assert all(rows and rows[0][-1] is not None for rows in found)
    monkeypatch.setenv("JIBAN_DATABASE_URL", location.url)
    names = {}
    for _, code in blocks("python.md", "python"):
        exec(code, names)
    assert names["table"].shape == (40 + 8, 8)


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_commands_flags_and_links_exist(page):
    root = typer.main.get_command(app)
    for words in jiban_commands(page):
        command = root
        for word in words:
            if word.startswith("--"):
                assert any(word in (*p.opts, *p.secondary_opts) for p in command.params), words
            elif hasattr(command, "commands") and words[0] not in ("test", "lint", "bench"):
                command = command.get_command(None, word)
                assert command, words
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (DOCS / page).read_text()):
        path = (DOCS / page).parent / target if target else DOCS / page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-")
                for h in re.findall(r"^#+ (.*)", path.read_text(), re.M)
            ]


def test_the_index_lists_every_page_once():
    parts = ("Tutorial", "How-to guides", "Methods", "Reference")
    listed = [page for part in parts for page in indexed_pages(part) if not page.startswith("..")]
    assert sorted([*listed, "README.md"]) == OWN_PAGES


@pytest.mark.parametrize("page", indexed_pages("Methods"))
def test_a_method_has_its_purpose_then_an_example_with_a_picture(page):
    purpose, example, *details = (DOCS / page).read_text().split("\n## ")
    assert len(purpose.split()) > 20
    assert "```" not in purpose
    assert example.startswith("Example\n")
    assert "](pictures/" in example
    assert details


def test_every_picture_is_drawn_by_an_example_that_shows_it_and_no_output_is_blank():
    drawn = {"viewer.png", "viewer.ja.png"}
    for page in ("tutorial.md", *indexed_pages("Methods")):
        own = {path.split("/")[-1] for example in examples(page) for path in example.pictures}
        assert own == set(re.findall(r"\]\(pictures/(.*)\)", (DOCS / page).read_text())), page
        outputs = [example.output for example in examples(page) if example.output is not None]
        assert all(outputs), AGAIN
        assert len(outputs) == len(blocks(page, "output")), page
        drawn |= own
    assert drawn == {path.name for path in (DOCS / "pictures").iterdir()}


def test_the_practice_files_overwrite_nothing(offline, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/sites.csv").write_text("my own")
    assert "name a new or an empty folder" in offline("demo", "--files", "mine", status=2).stderr
    assert "cannot write" in offline("demo", "--files", "no/such", status=1).stderr
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["my own"]


def test_the_citation_names_this_release():
    assert yaml.safe_load((DOCS.parent / "CITATION.cff").read_text())["version"] == __version__


def test_the_command_reference_is_that_of_the_program():
    assert commands_page() == (DOCS / "reference.md").read_text()
