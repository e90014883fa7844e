"""One HTML file for a run and those that it built on, with its figures inside."""

import base64
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jiban
from analysis.runs import store
from analysis.runs.kinds import is_stale
from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.drafts import replacing
from archive.errors import TooLittleDataError
from jiban.presentation import chapters
from jiban.progress import step
from jiban.report.font import with_font
from jiban.report.pages import templates
from jiban.report.tables import fetch

# By run, a call that gives what `draw_figures` made of it in another process.
Drawn = Mapping[int, Callable[[], list[dict[str, Any]]]]
_MOST_ROWS = 200
# A ground model may build on thousands of inversions.
_MOST_PARENTS = 4


def default_path(run_id: int) -> Path:
    return Path(f"jiban-run-{run_id}.html")


@step("Writing the report")
def write_report(
    connection: Connection,
    runs: Sequence[Run],
    path: Path,
    folder: Path | None = None,
    suffix: str = "svg",
    drawn: Drawn | None = None,
) -> None:
    """With a `folder`, each figure that is not `drawn` elsewhere is also written there."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    known: dict[int, bool] = {}
    with replacing(path) as draft, store.snapshot(connection):
        parts = []
        for run in _lineage(connection, runs):
            chapter = chapters()[run.kind]
            names = ("run-data", "run-parents", *chapter.listings, "run-parameters")
            if drawn and run.run_id in drawn:
                figures = drawn[run.run_id]()
            else:
                figures = list(draw_figures(connection, run, folder, suffix))
            parts.append(
                {
                    "run": run,
                    "chapter": chapter,
                    "stale": is_stale(connection, run, known),
                    "instead": _published_instead(connection, run),
                    "findings": chapter.findings(connection, run),
                    "figures": figures,
                    "tables": [
                        fetch(connection, name, {"id": run.run_id}, size=_MOST_ROWS)
                        for name in names
                    ],
                }
            )
        template = templates().get_template("report.html")
        page = template.render(
            chapters=parts,
            version=jiban.__version__,
            written_at=datetime.now(UTC),
        )
        draft.write_text(with_font(page), encoding="utf-8")


def _published_instead(connection: Connection, run: Run) -> Run | None:
    """Another run of its kind and name that is the published one."""
    published = store.list_runs(connection, kind=run.kind, name=run.name, published=True)
    return next((other for other in published if other.run_id != run.run_id), None)


def _lineage(connection: Connection, runs: Sequence[Run]) -> list[Run]:
    # They are read again, since any may have been published or withdrawn since the caller got it.
    found = [store.get_run(connection, run.run_id) for run in runs]
    for each in found:
        if len(each.built_on) <= _MOST_PARENTS:
            new = set(each.built_on) - {other.run_id for other in found}
            found += reversed(store.runs_by_id(connection, new))
    return found


def draw_figures(
    connection: Connection, run: Run, folder: Path | None = None, suffix: str = "svg"
) -> Iterator[dict[str, Any]]:
    for name, (caption, plot) in chapters()[run.kind].figures.items():
        with suppress(TooLittleDataError), tempfile.TemporaryDirectory() as scratch:
            drawn = Path(scratch, "figure.png")
            copy = f"run-{run.run_id}-{run.kind}-{name}.{suffix}"
            plot(connection, run, (drawn, folder / copy) if folder else drawn)
            yield {
                "caption": caption,
                "source": "data:image/png;base64," + base64.b64encode(drawn.read_bytes()).decode(),
            }
