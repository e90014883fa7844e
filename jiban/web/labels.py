"""What a run that the map can show is called."""

from analysis.runs.store import Run
from analysis.shaking.run import KIND as MAP
from archive.database.connection import Connection
from jiban.language.phrases import say
from jiban.presentation import chapters
from jiban.subjects.shaking.caption import map_title


def run_title(connection: Connection, run: Run) -> str:
    """A shaking map's earthquake or scenario; else the kind of run, and the size of its cells."""
    if run.kind == MAP.name:
        return map_title(connection, run)
    return f"{say(chapters()[run.kind].title)}, {run.parameters['size_m']} m"


def run_words(run: Run) -> str:
    """Such as "Run 4 (default), published"."""
    if run.published:
        return say("Run {run_id} ({name}), published", run_id=run.run_id, name=run.name)
    return say("Run {run_id} ({name}), not published", run_id=run.run_id, name=run.name)


def run_label(connection: Connection, run: Run) -> str:
    """For the list of maps."""
    alone = [] if run.has_cells else [say("sites alone")]
    return " · ".join([run_title(connection, run), run_words(run), *alone])
