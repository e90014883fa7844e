"""What a mesh run found, in a few lines."""

from analysis.mesh.stored import bands
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import reference, spread
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    t1, gp = bands(connection, run, ["t1_s", "gp"])
    extent = say(
        "{cells} cells of {size} m have an amplification, relative to {reference}.",
        cells=f"{run.parameters['n_cells']:,}",
        size=run.parameters["size_m"],
        reference=reference(run),
    )
    return [extent, *spread("T1", t1.values, "s"), *spread("Gp", gp.values)]
