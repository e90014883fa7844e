"""`jiban regions`, `jiban fit regions` and `jiban predict`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis.runs.selection import Selection
from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Folds, Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers

log = logging.getLogger(__name__)

_PUBLISHED = "A published model"

regions = tree.group("regions", "Sets of source regions.")


@regions.command()
def load(
    context: typer.Context,
    source: Annotated[
        str | None, typer.Argument(help="A GIS file, or toshinawa for his six.")
    ] = None,
    query: Annotated[
        str | None, option("SQL that gives name, geom and the depths instead.", "SQL")
    ] = None,
    name: Annotated[str | None, option("The set's name. Default: the file's.")] = None,
    crs: Annotated[str | None, option("The file's coordinate system.", "CODE")] = None,
) -> None:
    """Store polygons with the fields name, min_depth_km and max_depth_km, in place of that set."""
    from analysis.source_regions import sets

    if bool(source) == bool(query):
        raise UsageError("give a file, or --query")
    name = name or Path(source or "query").stem
    with flags.open_archive(context) as connection:
        if source:
            found = sets.read_set(source, crs)
        else:
            found = sets.query_set(flags.settings_of(context).location, str(query))
        sets.store_set(connection, name, found)
    log.info("stored %d regions as %s", len(found), name)


@regions.command()
@flags.selects
@step("Clustering hypocentres")
def propose(
    context: typer.Context,
    *,
    count: Annotated[int, typer.Option(help="How many.", min=1, max=200)] = 6,
    name: Annotated[str, option("The set's name.")] = "proposed",
    selection: Selection,
) -> None:
    """Make a set by clustering the hypocentres that have records."""
    from analysis.source_regions import sets

    with flags.open_archive(context) as connection:
        found = sets.propose_set(connection, selection, count)
        sets.store_set(connection, name, found)
    log.info("stored %d regions as %s", len(found), name)


@regions.command("list")
def list_(context: typer.Context, format: Format = TextFormat.table) -> None:
    """The stored regions."""
    query = """select set_name, name, min_depth_km, max_depth_km, approximate
               from jiban.source_regions order by region_id"""
    with flags.open_archive(context) as connection:
        terminal.show(Rows.fetched(connection.execute(query)), format)


@regions.command()
def remove(
    context: typer.Context, name: Annotated[str, typer.Argument(help="A set's name.")]
) -> None:
    """Delete a set. Runs keep their own copy."""
    from analysis.source_regions.sets import remove_set

    with flags.open_archive(context) as connection:
        remove_set(connection, name)


@tree.fit.command("regions")
@step("Fitting the regions")
def fit_regions(
    context: typer.Context,
    set_name: Annotated[
        str | None,
        option("The set. Default: the last stored, else toshinawa.", "NAME", None, "--regions"),
    ] = None,
    run: Annotated[
        int | None,
        option("The attenuation run. Default: the published one, else the newest.", "ID"),
    ] = None,
    min_events: Annotated[int, option("Fewest events for a regional term.", "N")] = 3,
    folds: Folds = 5,
    band: Annotated[str, option("Periods of the residual spectrum, in s.", "LOW,HIGH")] = "0.1,2",
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """How much harder each source region shakes than the relation and the standard source say."""
    from analysis.attenuation.run import KIND as ATTENUATION
    from analysis.runs.kinds import choose_parent
    from analysis.source_regions import run as source_regions
    from analysis.source_regions.sets import choose_set
    from jiban.cli import newer

    band_s = parse_numbers("--band", band)
    with flags.open_archive(context) as connection:
        request = source_regions.Request(
            regions=choose_set(connection, set_name),
            min_events=min_events,
            folds=folds,
            band_s=band_s,
        )
        parent = choose_parent(connection, ATTENUATION, run)
        newer.warn_of_profiles(connection)
        fitted = source_regions.fit_regions(connection, request, parent, name)
        finish(connection, fitted, publish, plot, format)


@tree.app.command()
def predict(
    context: typer.Context,
    magnitude: Annotated[float, option("On the scale of the run's events; Mw for a --model.", "M")],
    distance: Annotated[
        float, option("Hypocentral; for a --model, to the rupture as it defines that.", "KM")
    ],
    depth: Annotated[float | None, option("Of the hypocentre.", "KM")] = None,
    station: Annotated[str | None, option("Default: the run's reference.", "STATION")] = None,
    region: Annotated[str | None, option("Add this source region's term.", "NAME")] = None,
    fourier: Annotated[
        bool, option("The region's Fourier spectrum on exposed bedrock.", None, None, "--fourier")
    ] = False,
    columns: Annotated[
        list[str] | None, option("A column that your own form needs.", "NAME=VALUE", None, "--set")
    ] = None,
    run: Annotated[
        int | None, option("An attenuation run; with --region, a regions run.", "ID")
    ] = None,
    model: Annotated[
        str | None,
        option(
            "morikawa-fujiwara-2013, si-midorikawa-1999, zhao-2006, boore-2014, chiou-youngs-2014, "
            "akkar-2014, abrahamson-2016 or parker-2022; or mean, for that which maps start from.",
            "NAME",
            _PUBLISHED,
        ),
    ] = None,
    tectonic: Annotated[
        str | None, option("crustal, interface or slab.", "TYPE", _PUBLISHED)
    ] = None,
    vs30: Annotated[float | None, option("The site's Vs30.", "M/S", _PUBLISHED)] = None,
    z1400: Annotated[float | None, option("The depth to Vs 1,400 m/s.", "M", _PUBLISHED)] = None,
    mechanism: Annotated[
        str | None, option("strike-slip (default), normal, reverse or unknown.", "KIND", _PUBLISHED)
    ] = None,
    path_region: Annotated[
        str | None, option("global (default), china-turkey or italy-japan.", "REGION", _PUBLISHED)
    ] = None,
    component: Annotated[
        str | None,
        option(
            "geomean, rotd50, rotd100, vector, ns or ew. Default: the model's own.",
            "NAME",
            _PUBLISHED,
        ),
    ] = None,
    japan: Annotated[
        bool, option("Take the models and their terms for Japan.", None, _PUBLISHED, "--japan")
    ] = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """A scenario's spectrum, with one deviation either side: the archive's, or a published model's."""
    from analysis.attenuation.run import KIND as ATTENUATION
    from analysis.runs.kinds import choose_parent
    from analysis.source_regions import predict as scenarios
    from analysis.source_regions.run import KIND as REGIONS
    from jiban.subjects.source_regions.figures import plot_prediction

    setting = {"tectonic": tectonic, "vs30_m_s": vs30, "z1400_m": z1400}
    setting |= {"mechanism": mechanism, "path_region": path_region}
    setting |= {"component": component, "in_japan": japan or None}
    if model:
        if station or region or fourier or columns or run is not None:
            raise UsageError("--model takes no --station, --region, --fourier, --set or --run")
        rows = _published_rows(model, magnitude, distance, depth, setting)
        if plot:
            plot_prediction(
                rows, f"{model}: Mw {magnitude:g} at {distance:g} km, Vs30 {vs30:g} m/s", plot
            )
        terminal.show(Rows.of(rows), format)
        return
    if any(value is not None for value in setting.values()):
        raise UsageError(
            "--tectonic, --vs30, --z1400, --mechanism, --path-region, --component and --japan "
            "go only with --model"
        )
    if fourier and (station or not region):
        raise UsageError("--fourier needs --region, and is for bedrock, not a --station")
    given = {name: text for name, _, text in (entry.partition("=") for entry in columns or ())}
    scenario = scenarios.Scenario(magnitude, distance_km=distance, depth_km=depth, columns=given)
    with flags.open_archive(context) as connection:
        chosen = choose_parent(connection, REGIONS if region else ATTENUATION, run)
        if region and fourier:
            rows = scenarios.predict_fourier(connection, chosen, scenario, region)
        else:
            rows = scenarios.predict(connection, chosen, scenario, station, region)
    if plot:
        place = "bedrock" if fourier else station or "the reference"
        title = f"Run {chosen.run_id}: M {magnitude:g} at {distance:g} km, {place}"
        plot_prediction(rows, title, plot)
    terminal.show(Rows.of(rows), format)


def _published_rows(
    name: str, mw: float, distance_km: float, depth_km: float | None, given: dict[str, Any]
) -> list[dict[str, Any]]:
    from analysis.published_models.predict import predict_site

    if given["tectonic"] is None or given["vs30_m_s"] is None:
        raise UsageError("--model needs --tectonic and --vs30")
    stated = {key: value for key, value in given.items() if value is not None}
    rows, notes = predict_site(name, mw, distance_km, depth_km, **stated)
    for note in notes:
        log.warning("%s", note)
    return rows
