"""What a map found, in a few lines: the earthquake, where it shakes hardest, and the user's sites."""

from collections.abc import Iterator

import numpy as np

from analysis.places.names import place_name
from analysis.runs.store import Run
from analysis.rupture.earthquake import TYPE_INFERRED
from analysis.shaking import stored, summary
from analysis.shaking.sites import Sites
from analysis.shaking.sites_ranking import ranked_by, ranked_points
from analysis.shaking.sites_stored import SiteBand, site_bands, stored_sites
from analysis.shaking.sites_thresholds import CLASS_STARTS, Threshold, parse_thresholds
from archive.database.connection import Connection
from archive.vocabulary import UNITS
from jiban.findings import amount, jma_reading, measure_name, of_run, scatter
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.subjects.shaking.caption import map_title

_MOST_THRESHOLDS = 3
_NAMED_SITES = 3


def findings(connection: Connection, run: Run) -> list[str]:
    """Of intensity if it is mapped, else of the first measure; and of the sites."""
    bands = stored.band_keys(connection, run)
    key = min(bands, key=lambda key: bands[key][0] != "jma_intensity")
    said = [map_title(connection, run)]
    if run.has_cells and (peak := summary.highest_cell(connection, key)):
        value, latitude, longitude = peak
        said.append(
            say(
                "The highest median {measure} on the map is {value}, {place}.",
                measure=measure_name(*bands[key]),
                value=amount(bands[key][0], value),
                place=place_name(latitude, longitude, reader().language),
            )
        )
    if sites := stored_sites(connection, run):
        at_sites = {(band.measure, band.period_s): band for band in site_bands(connection, run)}
        thresholds = parse_thresholds(run.parameters["thresholds"])[:_MOST_THRESHOLDS]
        said += [_exceeding(sites, at_sites[t.measure, t.period_s], t) for t in thresholds]
        if not thresholds:
            said.append(_strongest(sites, at_sites[bands[key]]))
    if not run.parameters["scenario"]:
        said += _stations(connection, run, *bands[key])
    elif any(note.startswith(TYPE_INFERRED) for note in run.notes):
        said.append(
            say(
                "The type of earthquake was inferred, and another can change these figures greatly."
            )
        )
    return said


def _exceeding(sites: Sites, band: SiteBand, threshold: Threshold) -> str:
    """A line or an area is judged by its worst point, as in the table of sites."""
    points, probability = ranked_points(sites, band, threshold)
    first = zip(points[:_NAMED_SITES], probability, strict=False)
    return say(
        "{likely} of {count} sites are more likely than not to exceed {measure} {level}. The likeliest: {sites}.",
        likely=f"{np.sum(probability > 0.5):,}",
        count=f"{sites.n_sites:,}",
        measure=measure_name(band.measure, band.period_s),
        level=level_of(threshold),
        sites=", ".join(f"{sites.name[n]} ({percent(chance)})" for n, chance in first),
    )


def level_of(threshold: Threshold) -> str:
    """With its unit. An intensity of 5.5 is easily misread as class 5, so the class that it begins is named."""
    if threshold.measure == "jma_intensity" and threshold.value in CLASS_STARTS.values():
        _, name, _ = jma_reading(threshold.value)
        return say("{value} (class {name} or more)", value=f"{threshold.value:.1f}", name=name)
    return f"{threshold.value:g} {UNITS[threshold.measure]}".strip()


def percent(probability: float) -> str:
    """Rounding must not make a chance look certain or impossible."""
    if np.isnan(probability):
        return say("unknown")
    if probability > 0.99:
        return "> 99 %"
    return "< 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def _strongest(sites: Sites, band: SiteBand) -> str:
    first = ranked_by(sites, band.value)[:_NAMED_SITES]
    return say(
        "Of {count} sites, the median {measure} is highest at: {sites}.",
        count=f"{sites.n_sites:,}",
        measure=measure_name(band.measure, band.period_s),
        sites="; ".join(f"{sites.name[n]}, {amount(band.measure, band.value[n])}" for n in first),
    )


def _stations(
    connection: Connection, run: Run, measure: str, period_s: float | None
) -> Iterator[str]:
    stations = of_run(
        connection,
        run,
        """select station, observed, predicted, outlier from jiban.shaking_stations
           where run_id = %(id)s and measure = %(measure)s and period_s is not distinct from %(period)s
           order by observed desc, station""",
        measure=measure,
        period=period_s,
    )
    if not stations:
        yield say("No record of this earthquake enters the map.")
        return
    top = stations[0]
    yield say(
        "Of the {count} stations that it uses, {station} recorded the highest {measure}: {value}.",
        count=f"{len(stations):,}",
        station=say("{station} (an outlier)", station=top.station) if top.outlier else top.station,
        measure=measure_name(measure, period_s),
        value=amount(measure, top.observed),
    )
    pairs = np.array([(s.observed, s.predicted) for s in stations if not s.outlier], float)
    levels = (np.log10(pairs) if UNITS[measure] else pairs).reshape(-1, 2)
    if len(errors := np.diff(levels[np.isfinite(levels).all(axis=1)])):
        yield say(
            "A station that is left out is estimated with a root-mean-square error of {error}.",
            error=scatter(measure, float(np.sqrt(np.mean(errors**2)))),
        )
