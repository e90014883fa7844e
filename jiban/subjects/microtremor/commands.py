"""`jiban dispersion`, `hvsr`, `array`, `rv`, `surveys` and `fit microtremor`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from analysis.runs.selection import Selection
from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers
from jiban.subjects.site_response.commands import ProfileName, find_profile

log = logging.getLogger(__name__)

Files = Annotated[list[Path], typer.Argument(help="miniSEED, SAC, SESAME ASCII or plain columns.")]
Rate = Annotated[float | None, option("Samples a second, for columns with no time.", "HZ")]
Columns = Annotated[
    str | None, option("Of plain columns: components, or sensors.", "time,ns,ew,ud")
]
Transient = Annotated[
    float, option("Reject windows with a second this many times the usual; inf keeps all.", "N")
]
Summary = Annotated[
    bool, option("Print the summary instead of the curve.", None, None, "--summary")
]


@tree.app.command()
@step("Finding the modes")
def dispersion(
    context: typer.Context,
    profile: ProfileName,
    frequencies: Annotated[
        str | None, option("In Hz. Default: 100 from 0.2 to 50.", "5,10")
    ] = None,
    modes: Annotated[
        int, typer.Option(help="How many, the fundamental included.", min=1, max=50)
    ] = 5,
    wave: Annotated[str | None, option("rayleigh or love. Default: both.")] = None,
    hv: Annotated[bool, option("Print the modes' H/V instead.", None, None, "--hv")] = False,
    rayleigh_to_love: Annotated[float, option("Their amplitude ratio, for H/V.", "N")] = 0.72,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Phase velocity, ellipticity and medium response of a profile's surface waves."""
    import numpy as np

    from analysis.microtremor import theory
    from jiban.subjects.microtremor.rows import known, mode_rows

    chosen_hz = np.geomspace(0.2, 50, 100)
    if frequencies:
        chosen_hz = np.array(parse_numbers("--frequencies", frequencies))
    ground = find_profile(context, profile)
    waves = [wave.lower()] if wave else theory.WAVES
    if len(chosen_hz) > 10_000 or not ((chosen_hz >= 0.001) & (chosen_hz <= 1000)).all():
        raise UsageError("--frequencies are up to 10,000, from 0.001 to 1,000 Hz")
    if waves[0] not in theory.WAVES:
        raise UsageError("--wave is rayleigh or love")
    if (hv or plot) and not 0.05 <= rayleigh_to_love <= 20:
        raise UsageError("--rayleigh-to-love is from 0.05 to 20")
    table = mode_rows({w: theory.modes(ground, w, chosen_hz, modes) for w in waves}, chosen_hz)
    if not table.rows:
        log.warning(
            "no mode exists at these frequencies: modes are slower than the half-space's Vs"
        )
    if not (hv or plot):
        return terminal.show(table, format)
    values = map(known, theory.hv_ratio(ground, chosen_hz, rayleigh_to_love, modes))
    ratios = Rows(["frequency_hz", "hv"], list(zip(chosen_hz.tolist(), values, strict=True)))
    if plot:
        from jiban.subjects.microtremor.figures import plot_dispersion

        plot_dispersion(table, ratios, Path(profile).name, plot)
    terminal.show(ratios if hv else table, format)


@tree.app.command()
@step("Measuring H/V")
def hvsr(
    files: Files,
    window: Annotated[float, option("Length of each window.", "S")] = 60.0,
    smoothing: Annotated[str, option("konno-ohmachi or parzen.")] = "konno-ohmachi",
    bandwidth: Annotated[float | None, option("Default: 40, or 0.2 Hz for parzen.", "B")] = None,
    band: Annotated[str, option("In Hz.", "LOW,HIGH")] = "0.3,40",
    transient: Transient = 8.0,
    rate: Rate = None,
    columns: Columns = None,
    summary: Summary = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """H/V of one station's ambient vibration, with its peak and the SESAME criteria."""
    from analysis.microtremor.hvsr import Options, measure_hv
    from analysis.microtremor.measure import load_recordings
    from jiban.subjects.microtremor.rows import curve_rows

    options = Options(
        window_s=window,
        smoothing=smoothing.lower(),
        bandwidth=bandwidth,
        band_hz=parse_numbers("--band", band),
        transient=transient,
    )
    curve, found = measure_hv(load_recordings(files, rate, columns), options)
    if found["peak_hz"]:
        log.info(
            "peak %(peak_hv).2f at %(peak_hz).3g Hz, from %(n_windows)d windows; %(n_rejected)d rejected",
            found,
        )
    if not (found["reliable"] and found["clear"]):
        log.warning("the peak fails the SESAME criteria: %s", ", ".join(found["failed"]))
    if plot:
        from jiban.subjects.microtremor.figures import plot_curves

        plot_curves({("hv", ""): curve}, files[0].name, plot)
    terminal.show(Rows.of([found]) if summary else curve_rows(curve, "hv"), format)


@tree.app.command()
@step("Measuring the phase velocity")
def array(
    files: Files,
    coordinates: Annotated[Path, option("Each sensor's name, x and y in m.", "FILE")],
    method: Annotated[str, option("spac, cca, or auto: cca for a miniature ring.")] = "auto",
    window: Annotated[float | None, option("Default: by the array's size.", "S")] = None,
    transient: Transient = 8.0,
    rate: Rate = None,
    columns: Columns = None,
    summary: Summary = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Rayleigh phase velocity, in the band that an array resolves."""
    from analysis.microtremor import quick, spac
    from analysis.microtremor.measure import load_recordings, read_file
    from archive.formats.surveys.curve_table import read_coordinates
    from jiban.subjects.microtremor.rows import curve_rows

    spac.check_limits(method.lower(), window, transient)
    points = read_file((str(coordinates), coordinates.read_bytes()), read_coordinates)
    sensors = spac.place(load_recordings(files, rate, columns, coordinates), points)
    curve, used = spac.measure_array(sensors, points, method.lower(), window, transient)
    found = {"method": used, "n_sensors": len(sensors), **quick.summary(curve)}
    low_hz, high_hz = curve.frequency_hz[[0, -1]]
    log.info(
        "%s on %d sensors resolves %.3g to %.3g Hz", used.upper(), len(sensors), low_hz, high_hz
    )
    if plot:
        from jiban.subjects.microtremor.figures import plot_curves

        plot_curves({("phase_velocity", ""): curve}, coordinates.name, plot)
    terminal.show(Rows.of([found]) if summary else curve_rows(curve, "velocity_m_s"), format)


@tree.app.command()
@flags.selects
@step("Measuring R/V")
def rv(
    context: typer.Context,
    station: Annotated[str, typer.Argument(help="A station's code.")],
    *,
    profile: Annotated[
        str | None, option("Fit Rayleigh over Love with it. Default: the station's.", "PROFILE")
    ] = None,
    summary: Summary = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """Radial over vertical motion in the S coda of a station's earthquakes."""
    from analysis.microtremor import coda
    from analysis.runs.sensors import find_station
    from analysis.site_response.profiles import station_profile
    from jiban.cli import newer
    from jiban.subjects.microtremor.figures import plot_curves
    from jiban.subjects.microtremor.rows import curve_rows, known

    ground = find_profile(context, profile) if profile else None
    with flags.open_archive(context) as connection:
        station_id = find_station(connection, station)
        if not ground:
            newer.warn_of_profiles(connection, [station_id])
        curve, count = coda.measure_rv(connection, station_id, selection)
        ground = ground or station_profile(connection, station_id, identified=True)
    ratios = {name: known(x) for name, x in coda.rayleigh_to_love(curve, ground).items()}
    fitted = "".join(f"; {name} is {x:.2f}" for name, x in ratios.items() if x)
    log.info("from %d records%s", count, fitted)
    if plot:
        plot_curves({("rv", ""): curve}, station, plot)
    table = Rows.of([{"n_records": count} | ratios]) if summary else curve_rows(curve, "rv")
    terminal.show(table, format)


surveys_group = tree.group("surveys", "Microtremor surveys, and their curves.")


@surveys_group.command()
def add(
    context: typer.Context,
    manifest: Annotated[Path, typer.Argument(help="A TOML file.")],
    format: Format = TextFormat.table,
) -> None:
    """Store a manifest's surveys and measure their curves. Repeating it changes nothing."""
    from analysis.microtremor.surveys import add_surveys

    with flags.open_archive(context) as connection, step("Measuring surveys") as progress:
        threads = flags.settings_of(context).threads
        counts, faults, notes = add_surveys(connection, manifest, threads, progress)
    terminal.warn_each(notes, "the view surveys")
    terminal.warn_each(faults, "the view rejected_files")
    terminal.show(Rows.of([counts], ["stored", "unchanged", "rejected"]), format)
    terminal.exit_if_rejected(faults)


@surveys_group.command("list")
def list_(context: typer.Context, format: Format = TextFormat.table) -> None:
    """Each survey's quick results."""
    with flags.open_archive(context) as connection:
        rows = connection.execute(
            "select name, campaign, c40_m_s, vs350_depth_m, peak_hz, peak_hv, reliable, clear "
            "from jiban.surveys order by 2, 1"
        )
        terminal.show(Rows.fetched(rows), format)


@surveys_group.command()
def show(
    context: typer.Context,
    survey: Annotated[str, typer.Argument(help="A survey's name.")],
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """A survey's curves."""
    from analysis.microtremor.surveys import all_curves, find_survey
    from jiban.subjects.microtremor.figures import plot_curves
    from jiban.subjects.microtremor.rows import curve_rows

    with flags.open_archive(context) as connection:
        curves = all_curves(connection, find_survey(connection, survey))
    if plot:
        plot_curves(curves, survey, plot)
    own = {kind: curve for (kind, array), curve in curves.items() if not array}
    rows = [(kind, *row) for kind in own for row in curve_rows(own[kind], "value").rows]
    terminal.show(Rows(["kind", "frequency_hz", "value", "sigma"], rows), format)


@tree.fit.command()
@step("Inverting the survey")
def microtremor(
    context: typer.Context,
    survey: Annotated[str | None, typer.Argument(help="A survey's name.")] = None,
    every: Annotated[bool, option("Every survey.", None, None, "--all")] = False,
    campaign: Annotated[str | None, option("Every survey of this campaign.", "NAME")] = None,
    initial: Annotated[
        str, option("quick, boring, model, a profile's CSV or a stored profile's id.")
    ] = "quick",
    ratio: Annotated[
        str, option("Beside phase velocity: hv, rv, none or auto.", None, None, "--with")
    ] = "auto",
    band: Annotated[
        str | None, option("Of that ratio. Default: 0.5,20 for H/V; 0.1,10 for R/V.", "LOW,HIGH")
    ] = None,
    fix_below: Annotated[
        str | None, option("Hold layers under this depth, or `bedrock`.", "M")
    ] = None,
    vs_range: Annotated[float, option("The factor by which Vs may change.", "N")] = 2.0,
    thickness_range: Annotated[float, option("The same for thickness.", "N")] = 3.0,
    within: Annotated[float, option("How far a boring or array may lie.", "M")] = 2000.0,
    reversals: Annotated[
        bool, option("Let any layer be stiffer than the next.", None, None, "--reversals")
    ] = False,
    blend: Annotated[
        bool, option("The array saw a blend of modes.", None, None, "--blend")
    ] = False,
    weight: Annotated[float, option("Of the phase velocity, against the ratio.", "N")] = 1.0,
    generations: Annotated[int, option("Of the search.", "N")] = 120,
    seed: Annotated[int, option("Of the search.", "N")] = 0,
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """The Vs profile that explains a survey's curves, and the spread of those that do about as well."""
    from analysis.microtremor.run import fit_survey
    from analysis.microtremor.site import SOURCES, Request
    from archive.formats.parsing.text import plain
    from jiban.subjects.microtremor.campaign import invert_campaign

    if bool(survey) + every + bool(campaign) != 1 or (plot and not survey):
        raise UsageError("give a SURVEY, --campaign or --all; --plot needs a SURVEY")
    depth: str | float | None = fix_below
    if fix_below is not None and fix_below != "bedrock":
        depth = parse_numbers("--fix-below", fix_below.replace(",", "."))[0]
    request = Request(
        survey=plain(survey or ""),
        initial=initial if initial in SOURCES else find_profile(context, initial).columns(),
        ratio=ratio,
        band_hz=list(parse_numbers("--band", band)) if band else None,
        fix_below=depth,
        vs_range=vs_range,
        thickness_range=thickness_range,
        within_m=within,
        reversals=reversals,
        blend=blend,
        generations=generations,
        weight=weight,
        seed=seed,
    )
    with flags.open_archive(context) as connection:
        if survey:
            return finish(connection, fit_survey(connection, request), publish, plot, format)
        with step("Inverting surveys") as progress:
            threads = flags.settings_of(context).threads
            done = invert_campaign(connection, campaign, request, publish, threads, progress)
        query = "select * from jiban.microtremor_fits where run_id = any(%s) order by survey"
        terminal.show(Rows.fetched(connection.execute(query, [done.run_ids])), format)
    terminal.warn_each(done.faults, None)
    terminal.exit_if_rejected(done.faults)
