"""What a microtremor inversion found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import digits, of_run
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    said = []
    for fit in of_run(
        connection,
        run,
        "select * from jiban.microtremor_fits where run_id = %(id)s order by survey",
    ):
        if None not in (fit.avs30_m_s, fit.avs30_low_m_s, fit.avs30_high_m_s):
            said.append(
                say(
                    "At {survey}, AVS30 is {best} m/s; profiles that fit about as well give {low} to {high} m/s.",
                    survey=fit.survey,
                    best=digits(fit.avs30_m_s),
                    low=digits(fit.avs30_low_m_s),
                    high=digits(fit.avs30_high_m_s),
                )
            )
        if fit.bedrock_depth_m is not None:
            said.append(
                say(
                    "The best profile reaches Vs 350 m/s at {depth} m.",
                    depth=digits(fit.bedrock_depth_m),
                )
            )
        if fit.resolved_depth_m is not None:
            said.append(
                say(
                    "The phase velocities resolve the ground down to {depth} m.",
                    depth=digits(fit.resolved_depth_m),
                )
            )
    return said
