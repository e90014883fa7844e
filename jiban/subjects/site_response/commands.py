"""`jiban transfer`, `propagate`, `profiles build` and `fit site-response`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive.errors import FormatError, JibanError, UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers

if TYPE_CHECKING:
    from analysis.site_response.profile import Profile

log = logging.getLogger(__name__)

profiles = tree.group("profiles", "Layered models from borings.")
StationProfile = Annotated[
    str | None, option("A file or a stored profile's id. Default: the station's.", "PROFILE")
]
ProfileName = Annotated[str, typer.Argument(help="A profile's CSV, or a stored profile's id.")]
_LEVEL = "DEPTH[:within|outcrop|incident]"


def find_profile(context: typer.Context, name: str) -> "Profile":
    """The profile that a user names: a file, or else the id of a stored one."""
    from analysis.site_response.profile import Profile
    from archive.formats.ground.profile_table import read_profile

    if name.isdecimal() and not Path(name).exists():
        from analysis.site_response.profiles import load_profile

        with flags.open_archive(context) as connection:
            return load_profile(connection, int(name))
    try:
        return Profile.of(read_profile(Path(name).read_bytes()))
    except FormatError as error:
        raise JibanError(f"{name}: {error}") from error


@tree.app.command()
def transfer(
    context: typer.Context,
    profile: ProfileName,
    frequencies: Annotated[str | None, option("In Hz. Default: 200 from 0.1 to 25.", "1,2")] = None,
    over: Annotated[
        str | None, option("Add the column ratio, of the motion here...", _LEVEL)
    ] = None,
    under: Annotated[str | None, option("...over the motion here.", _LEVEL)] = None,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """SH transfer functions of a profile, against the top of its half-space."""
    import numpy as np

    from analysis.site_response.waves import named_ratios

    chosen_hz = np.geomspace(0.1, 25, 200)
    if frequencies:
        chosen_hz = np.array(parse_numbers("--frequencies", frequencies))
    ratios = named_ratios(find_profile(context, profile), chosen_hz, over, under)
    table = Rows.of_columns({"frequency_hz": chosen_hz} | ratios)
    if plot:
        from jiban.subjects.site_response.figures import plot_transfer

        plot_transfer(table, Path(profile).name, plot)
    terminal.show(table, format)


@tree.app.command()
@step("Propagating the record")
def propagate(
    context: typer.Context,
    record: Annotated[int, typer.Argument(help="A record's id.")],
    profile: StationProfile = None,
    source: Annotated[
        str | None, option("Where the record is. Default: at its sensor.", _LEVEL, None, "--from")
    ] = None,
    to: Annotated[
        str | None, option("Default: base:incident from the surface, else the surface.", _LEVEL)
    ] = None,
    method: Annotated[
        str, option("linear, equivalent-linear, or frequency-dependent (best for strong shaking).")
    ] = "linear",
    curves: Annotated[Path | None, option("Your own modulus and damping curves.", "FILE")] = None,
    water_level: Annotated[
        float, typer.Option(help="Its depth, for effective stress.", metavar="M", min=0)
    ] = 2.0,
    lowpass_hz: Annotated[
        float | None, typer.Option(help="Default: 15 downward, none upward.", min=0.5)
    ] = None,
    layers: Annotated[
        bool, option("Print strain with depth instead.", None, None, "--layers")
    ] = False,
    output: Annotated[
        Path | None,
        option("Write the motion, as .csv or .mseed.", "FILE", check=checks.output_file),
    ] = None,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Carry a record's horizontals up or down through the ground."""
    from analysis.site_response.carry import carry_record
    from analysis.site_response.response import METHODS
    from archive.database.connection import one
    from archive.formats.ground.soil_curve_table import read_soil_curves
    from jiban.cli import newer
    from jiban.export.seismic import WAVEFORM_SUFFIXES, write_motion
    from jiban.subjects.site_response.figures import plot_carried

    if method not in METHODS:
        raise UsageError(f"--method is {' or '.join(METHODS)}")
    if curves and method == "linear":
        raise UsageError("--curves needs --method frequency-dependent or equivalent-linear")
    if output and output.suffix.lower() not in WAVEFORM_SUFFIXES:
        raise UsageError(f"end --output in {' or '.join(WAVEFORM_SUFFIXES)}")
    own_curves = read_soil_curves(curves) if curves else {}
    tables = None if method == "linear" else own_curves
    ground = find_profile(context, profile) if profile else None
    with flags.open_archive(context) as connection:
        if not ground:
            query = "select station_id from jiban.records where record_id = %s"
            newer.warn_of_profiles(connection, [one(connection, query, [record])])
        levels, by_frequency = (source, to), method == "frequency-dependent"
        carried = carry_record(
            connection, record, ground, levels, tables, water_level, lowpass_hz, by_frequency
        )
    if output:
        write_motion(carried.after, output, WAVEFORM_SUFFIXES[output.suffix.lower()])
    if plot:
        plot_carried(carried, plot)
    terminal.show(
        Rows.of_columns(carried.layers()) if layers else Rows.of([carried.summary()]), format
    )


@profiles.command()
@step("Building profiles")
def build(
    context: typer.Context,
    relation: Annotated[str, option("For Vs from SPT: ohta-goto or jra.")] = "ohta-goto",
) -> None:
    """Make the profiles that borings lack. Ingest does so too, with each relation that is in use."""
    from analysis.site_response.profiles import refresh_profiles

    with flags.open_archive(context) as connection:
        log.info("made %d profiles", refresh_profiles(connection, relation))


@tree.fit.command()
@step("Comparing with theory")
def site_response(
    context: typer.Context,
    run: Annotated[
        int | None,
        option("The site-factor run. Default: the published one, else the newest.", "ID"),
    ] = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Set each site's factors (O/C) beside the transfer function of its profile."""
    from analysis.runs.kinds import choose_parent
    from analysis.site_factors.run import KIND as SITE_FACTORS
    from analysis.site_response.run import compare_with_theory
    from jiban.cli import newer

    with flags.open_archive(context) as connection:
        parent = choose_parent(connection, SITE_FACTORS, run)
        newer.warn_of_profiles(connection)
        finish(connection, compare_with_theory(connection, parent, name), publish, plot, format)
