"""What a model run found, in a few lines."""

from analysis.ground_model.stored import boring_positions, model_bands
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import spread
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    avs30, bedrock = model_bands(connection, run, ["avs30_m_s", "bedrock_depth_m"])
    return [
        say(
            "The model has {cells} cells of {size} m, from {borings} borings.",
            cells=f"{run.parameters['n_cells']:,}",
            size=run.parameters["size_m"],
            borings=f"{len(boring_positions(connection, run)):,}",
        ),
        *spread("AVS30", avs30.values, "m/s"),
        *spread(say("The depth of the bedrock"), bedrock.values, "m"),
    ]
