"""What a record's page leads with: its earthquake, its main measures, and what to beware of."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from psycopg.rows import namedtuple_row

from archive.database.connection import Connection
from archive.process.marks import load_corners
from archive.process.motion import QUANTITIES
from archive.vocabulary import MISLEADING_FLAGS, UNITS
from jiban.export.components import PEER_KINDS
from jiban.findings import jma_reading
from jiban.language.phrases import say
from jiban.subjects.records.traces import component_labels, quantities_of, quantity_name
from jiban.subjects.shaking.caption import event_title


class Tile(NamedTuple):
    """One main measure, as a `value` or as `lines`. `notes` say which component it is, and the others'."""

    name: str
    value: str
    unit: str
    notes: list[str]
    colour: str = ""
    lines: Sequence[str] = ()


def record_context(connection: Connection, record_id: int) -> dict[str, Any]:
    """The values of record.html; none if there is no such record."""
    cursor = connection.cursor(row_factory=namedtuple_row)
    record: Any = cursor.execute(
        """select r.*, s.name as station_name, f.long_period_class,
                  exists (select from jiban.spectra where record_id = %(id)s and value > 0) as has_spectra
           from jiban.records r join jiban.stations s using (station_id) join jiban.flatfile f using (record_id)
           where record_id = %(id)s""",
        {"id": record_id},
    ).fetchone()
    if record is None:
        return {}
    quantities = [] if record.dataset else quantities_of(connection, record_id, record.flags)
    return {
        "record": record,
        "earthquake": record.event_id and event_title(connection, record.event_id),
        "tiles": list(_tiles(connection, record)),
        "cautions": list(_cautions(record, quantities)),
        "corners": load_corners(connection, record_id),
        "downloads": {q: (quantity_name(q), PEER_KINDS[QUANTITIES[q]][0]) for q in quantities},
        "undrawn": ["waveforms", *([] if record.has_spectra else ["spectra"])],
    }


def _tiles(connection: Connection, record: Any) -> Iterator[Tile]:
    values: dict[str, dict[str, float]] = defaultdict(dict)
    query = "select measure, component, value from jiban.measures where record_id = %s order by 2"
    for measure, component, value in connection.execute(query, [record.record_id]):
        if value is not None and math.isfinite(value):
            values[measure][component] = value
    labels = component_labels(record.flags)
    if intensities := values["jma_intensity"]:
        yield _intensity(max(intensities.values()), record.placement)
    names = {"pga": "PGA", "pgv": "PGV", "pgd": "PGD", "si": say("SI value")}
    for measure, name in names.items():
        if values[measure]:
            yield _peak(name, measure, values[measure], labels)
    # JMA gives the class for the surface only.
    if record.long_period_class and record.placement == "surface":
        yield Tile(say("Long-period class"), str(record.long_period_class), "", [])
    if offsets := values["permanent_displacement"]:
        yield _offset(offsets, values["permanent_displacement_spread"], labels)


def _offset(
    offsets_cm: Mapping[str, float], spreads_cm: Mapping[str, float], labels: Mapping[str, str]
) -> Tile:
    """A component with a spread and no offset was tried, and found unstable."""
    stable = [
        f"{label} {offsets_cm[name]:+.0f} ± {math.ceil(spreads_cm[name])} cm"
        for name, label in labels.items()
        if name in offsets_cm
    ]
    notes = [say("± is the range of the corrections that fit")]
    if unstable := [labels[name] for name in labels if name in spreads_cm.keys() - offsets_cm]:
        notes.insert(0, f"{', '.join(unstable)}: {say('no stable baseline')}")
    return Tile(say("Permanent displacement"), "", "", notes, lines=stable)


def _intensity(value: float, placement: str) -> Tile:
    reported, name, colour = jma_reading(value)
    if placement != "surface":
        note = say("In a borehole, so not the intensity at the surface")
        return Tile(say("Instrumental intensity"), reported, "", [note])
    note = f"{say('Instrumental intensity')} {reported}"
    return Tile(say("JMA intensity class"), name, "", [note], colour)


def _peak(name: str, measure: str, values: Mapping[str, float], labels: Mapping[str, str]) -> Tile:
    """Of both horizontals if there is such a value, else of whatever the record has."""
    kinds = {
        "geomean": say("Geometric mean of the horizontals"),
        "vector": say("Both horizontals") if measure == "si" else say("vector"),
        "rotd50": "RotD50",
        "rotd100": "RotD100",
        **{
            component: say("Only {component}", component=label)
            for component, label in labels.items()
        },
    }
    main = next((component for component in kinds if component in values), min(values))
    each = [f"{label}\u00a0{_digits(values[c])}" for c, label in labels.items() if c in values]
    notes = [kinds.get(main, main), *([" · ".join(each)] if each and len(values) > 1 else [])]
    return Tile(name, _digits(values[main]), UNITS[measure], notes)


def _digits(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _cautions(record: Any, quantities: list[str]) -> Iterator[str]:
    if record.excluded:
        yield say("An operator keeps it out of analyses: {reason}", reason=record.excluded)
    if record.failure:
        yield say("It could not be processed: {reason}", reason=say(record.failure))
    elif quantities == ["raw"]:
        yield say("It is not processed yet; run `jiban process`.")
    for flag, meaning in _meanings().items():
        if flag in record.flags:
            yield meaning
    if misleading := [flag for flag in record.flags if flag in MISLEADING_FLAGS]:
        yield say("Fits and maps leave it out, as {flags}.", flags=", ".join(misleading))


def _meanings() -> dict[str, str]:
    """The flags that bear on how the page's numbers are to be read."""
    return {
        "clipped": say("It is clipped, so its peaks are too low."),
        "spiky": say("It has a spike, which may be its peak."),
        "s_wave_cut": say("It starts after the S wave came, so its peaks may be too low."),
        "ends_in_shaking": say("It ends during the shaking, so its peaks may be too low."),
        "noisy": say("It is nowhere clear of its noise."),
        "sea_floor": say("Its sensor is on the sea floor."),
        "duplicate": say("Its sensor has another record of this earthquake."),
        "overlapping_events": say("Its values may belong to another earthquake."),
        "not_earthquake": say("Its event is not an earthquake."),
        "late_trigger": say("It starts at or after the P wave."),
        "short_noise": say("It has too little noise before P, so its corner is from the shape of its spectrum."),
        "dead_component": say("A channel is dead, and gives no values."),
        "short_component": say("A channel misses part of the shaking, and gives no values."),
        "azimuth_unknown": say("The sensor's direction is unknown: ns and ew stand for its own axes, H1 and H2."),
        "from_larger_horizontal": say("Its geometric means were converted from the larger horizontal."),
        "permanent_displacement": say("The ground stayed displaced. PGD and the filtered motion lack that offset."),
        "unstable_baseline": say("A component's baseline is unstable, so it may hide a permanent displacement."),
        "reviewed": say("An analyst set its corners or its time window."),
        "partly_processed": say("It has only the values that maps need so far; `jiban process` gives the rest."),
    }  # fmt: skip
