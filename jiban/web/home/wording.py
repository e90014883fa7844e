"""What the map says of itself: its title, its run and its warnings."""

from typing import Any

from archive.database.connection import Connection
from jiban.findings import reference
from jiban.language.phrases import say
from jiban.plotting.sheet import stored_warnings
from jiban.subjects.shaking.caption import event_title, map_basis
from jiban.web.home.shown import Shown
from jiban.web.labels import run_title, run_words


def caption(connection: Connection, shown: Shown) -> dict[str, Any]:
    """`details` are each a text, and the address that it links to or None."""
    run, details = shown.run, list[tuple[str, str | None]]()
    if run:
        title = run_title(connection, run)
        details.append((run_words(run), f"/runs/{run.run_id}"))
        if not shown.shaking and run.parameters.get("relative_to"):
            details.append((say("relative to {reference}", reference=reference(run)), None))
    elif shown.event_id is not None:
        title = event_title(connection, shown.event_id)
        details.append((say("No shaking map: the stations' records alone"), None))
    else:
        title = say("What the archive holds")
    if (other := shown.sites_run) and other != run:
        details.append((say("Sites: {run}", run=run_words(other)), f"/runs/{other.run_id}"))
    details += [(say("Run {run_id} is newer", run_id=n), f"/?run={n}") for n in shown.newer]
    return {
        "title": title,
        "scenario": shown.scenario,
        "lead": say("Latest earthquake") if shown.latest else None,
        "details": [{"text": text, "link": link} for text, link in details],
        "basis": map_basis(connection, run) if run and shown.shaking else None,
        "warnings": _warnings(connection, shown),
    }


def _warnings(connection: Connection, shown: Shown) -> list[str]:
    """The run's, and what the run of its sites adds to them. The page asks later whether they are stale."""
    own = stored_warnings(connection, shown.run) if shown.run else []
    if not (other := shown.sites_run):
        return own
    which = say("Run {run_id}", run_id=other.run_id)
    return own + [f"{which}: {x}" for x in stored_warnings(connection, other) if x not in own]
