"""`jiban fit spectral-inversion`."""

from typing import Annotated

import typer

from analysis.runs.selection import Selection
from jiban.cli import flags, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step


@tree.fit.command()
@flags.selects
@step("Inverting spectra")
def spectral_inversion(
    context: typer.Context,
    *,
    reference: flags.Reference = None,
    known_site: Annotated[
        bool,
        option("The reference has its profile's transfer function.", None, None, "--known-site"),
    ] = False,
    profile: Annotated[
        str | None, option("The same, with this file or stored profile.", "PROFILE")
    ] = None,
    path_vs: flags.PathVs = 3.0,
    max_pga: Annotated[float, option("Leave out stronger records; inf keeps all.", "GAL")] = 100.0,
    highest_hz: Annotated[float, option("Fit sources up to here.", "HZ")] = 10.0,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """Separate S-wave Fourier spectra into source, Q and site, and fit each event's source."""
    from analysis.runs.sensors import find_sensors
    from analysis.spectral_inversion.run import Request, invert
    from jiban.cli import newer
    from jiban.subjects.site_response.commands import find_profile

    request = Request(
        selection=selection,
        reference=flags.settings_of(context).with_flags(reference=reference).reference,
        known_site=known_site,
        profile=find_profile(context, profile).columns() if profile else None,
        path_vs_km_s=path_vs,
        max_pga_gal=max_pga if max_pga < float("inf") else None,
        highest_hz=highest_hz,
    )
    with flags.open_archive(context) as connection:
        if known_site and not profile and request.reference:
            query = "select station_id from jiban.sensors where sensor_id = any(%s)"
            rows = connection.execute(query, [find_sensors(connection, request.reference)])
            newer.warn_of_profiles(connection, [row[0] for row in rows])
        finish(connection, invert(connection, request, name), publish, plot, format)
