"""Waveforms and events in the formats of seismology."""

import logging
import re
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from archive.database.connection import Connection
from archive.drafts import replacing, safe_name
from archive.errors import JibanError, UsageError
from archive.parallel import Progress, no_progress
from archive.process.motion import (
    QUANTITIES,
    UNFILTERED,
    Motion,
    load_motion,
    with_permanent_displacement,
)
from archive.rows import Rows
from jiban.export.components import PEER_KINDS, Source, find_source, write_peer, write_sac
from jiban.export.text import write_csv

log = logging.getLogger(__name__)

WAVEFORM_SUFFIXES = {
    ".mseed": "mseed",
    ".miniseed": "mseed",
    ".csv": "csv",
    ".sac": "sac",
    ".at2": "at2",
    ".vt2": "vt2",
    ".dt2": "dt2",
}
# Names that are plainly a file's, though of no format that is written.
_OTHER_FILES = re.compile(
    r"\.(txt|dat|asc|tsv|xlsx?|json|xml|parquet|gpkg|geojson|nc|h5|hdf5|asdf|mat|np[yz]|seed|msd?"
    r"|se?gy|smc|v[12]c?|wav|zip|tar|gz|png|pdf)"
)
_ALL_COMPONENTS = ("mseed", "csv")
_CHANNELS = {"ns": "HNN", "ew": "HNE", "ud": "HNZ"}
_UNORIENTED = {"ns": "HN1", "ew": "HN2", "ud": "HNZ"}
_NIED_CODE = "BO"

# A network and a station.
Codes = tuple[str, str]


def as_stream(motion: Motion) -> Any:
    from obspy import Stream, Trace, UTCDateTime  # noqa: PLC0415

    waveform, channels = (
        motion.waveform,
        _UNORIENTED if "azimuth_unknown" in motion.flags else _CHANNELS,
    )
    header = {
        "network": motion.network,
        "station": motion.station,
        "location": "10" if motion.placement == "borehole" else "",
        "starttime": UTCDateTime(waveform.start_time),
        "delta": waveform.step_s,
        "units": motion.units,
        "record_id": motion.record_id,
        "flags": motion.flags,
    }
    return Stream(
        [
            Trace(np.ascontiguousarray(x), header | {"channel": channels[name]})
            for name, x in waveform.channels_gal.items()
        ]
    )


def export_waveforms(
    connection: Connection,
    record_ids: list[int],
    quantity: str,
    path: Path,
    format: str | None,
    component: str | None = None,
    progress: Progress = no_progress,
) -> tuple[int, list[Path]]:
    """One record under a file's name, or any number into a folder. Returns their number, and the files."""
    record_ids = list(dict.fromkeys(record_ids))
    check_waveform_request(quantity, path, format, component)
    format, to_file = _destination(path, format)
    if to_file and WAVEFORM_SUFFIXES.get(path.suffix.lower(), format) != format:
        log.warning("%s is written as %s, as --format says", path.name, format)
    if to_file and len(record_ids) > 1:
        raise UsageError(
            f"{len(record_ids)} records need a folder, not {path.name}; name one, with --format {format}"
        )
    if quantity in UNFILTERED and len(record_ids) > 1:
        record_ids = with_permanent_displacement(connection, record_ids)
    codes = archive_codes(connection)
    renamed: set[Codes] = set()
    written = []
    for done, record_id in enumerate(record_ids):
        progress(done, len(record_ids))
        motion, target = load_motion(connection, record_id, quantity), path
        if component:
            motion = _one_component(motion, component)
        _check_units(motion, format)
        if not to_file:
            path.mkdir(parents=True, exist_ok=True)
            target = path / file_name(motion, format)
        own, source = (motion.network, motion.station), find_source(connection, record_id)
        exact = to_file and bool(component)
        written += write_motion(motion, target, format, codes.get(own), source, exact=exact)
        if format in ("mseed", "sac") and codes.get(own, _shortened(own)) != _shortened(own):
            renamed.add(own)
    for own in sorted(renamed):
        log.warning("%s.%s does not fit miniSEED, and is written as %s.%s", *own, *codes[own])
    return len(record_ids), written


def check_waveform_request(
    quantity: str, path: Path, format: str | None, component: str | None
) -> bool:
    """Refuse what is wrong whatever the records are. Returns whether the path names a file."""
    if quantity not in QUANTITIES:
        raise UsageError(f"the quantity is {quantity!r}; use one of {', '.join(QUANTITIES)}")
    if component not in (None, *_CHANNELS):
        raise UsageError(f"--component is {component!r}; use {', '.join(_CHANNELS)}")
    return _destination(path, format)[1]


def _destination(path: Path, format: str | None) -> tuple[str, bool]:
    """The format, and whether the path names a file."""
    suffix, formats = path.suffix.lower(), dict.fromkeys(WAVEFORM_SUFFIXES.values())
    named = WAVEFORM_SUFFIXES.get(suffix)
    to_file = bool(named or _OTHER_FILES.fullmatch(suffix)) and not path.is_dir()
    chosen = format or named or (None if to_file else "mseed")
    if chosen is None or chosen not in formats:
        raise UsageError(
            f"waveforms are written as {', '.join(formats)}, not {format or suffix}; "
            "end the name in one, or give --format"
        )
    return chosen, to_file


def _one_component(motion: Motion, component: str) -> Motion:
    if (samples := motion.waveform.channels_gal.get(component)) is None:
        raise JibanError(f"record {motion.record_id} has no {component}; leave out --component")
    return replace(motion, waveform=replace(motion.waveform, channels_gal={component: samples}))


def _check_units(motion: Motion, format: str) -> None:
    """A program that reads AT2 takes its numbers for g, whatever the header says."""
    if format in ("at2", "vt2", "dt2") and format != (right := PEER_KINDS[motion.units][0]):
        raise UsageError(
            f"a motion in {motion.units} is written as {right}, not {format}; "
            "change the format or --quantity"
        )


def file_name(motion: Motion, format: str) -> str:
    """A record's name in a folder."""
    name = f"{motion.record_id}-{motion.station}-{motion.placement}.{format}"
    return safe_name(re.sub(r"[/\\]", "_", name))


def archive_codes(connection: Connection) -> dict[Codes, Codes]:
    """`seed_codes` of all the archive's stations."""
    return seed_codes(connection.execute("select network, station from jiban.stations"))


def seed_codes(stations: Iterable[Codes]) -> dict[Codes, Codes]:
    """Distinct codes of up to two and six characters. Those that would coincide end in a checksum."""
    codes = {own: _shortened(own) for own in sorted(stations)}
    n_sharing, taken = Counter(codes.values()), set(codes.values())
    for own, (network, station) in codes.items():
        if not station or (n_sharing[network, station] > 1 and own != (network, station)):
            checksum = zlib.crc32(".".join(own).encode())
            while (unique := (network, f"{station[:2]:X<2}{checksum % 16**3:03X}")) in taken:
                checksum = zlib.crc32(b"again", checksum)
                # The name's own letters give way too, or a large network could use all codes up.
                station = f"{checksum >> 24:02X}"
            codes[own] = unique
            taken.add(unique)
    return codes


def _shortened(own: Codes) -> Codes:
    network = _NIED_CODE if own[0] in ("K-NET", "KiK-net") else own[0]
    network, station = (re.sub("[^A-Z0-9]", "", code.upper()) for code in (network, own[1]))
    return network[:2], station[:6]


def write_motion(
    motion: Motion,
    path: Path,
    format: str,
    codes: Codes | None = None,
    source: Source | None = None,
    *,
    exact: bool = False,
) -> list[Path]:
    """Returns the files. SAC and PEER's formats hold one component, so a.sac becomes a.ns.sac and
    so on, unless a motion of one component is to have the `exact` name.
    """
    _check_units(motion, format)
    codes, source = codes or _shortened((motion.network, motion.station)), source or Source()
    if not motion.waveform.channels_gal:
        raise JibanError(f"record {motion.record_id} has only dead channels; ask for raw")
    if format in _ALL_COMPONENTS:
        with replacing(path) as draft:
            if format == "mseed":
                _write_miniseed(motion, draft, *codes)
            else:
                _write_csv(motion, draft)
        return [path]
    oriented = "azimuth_unknown" not in motion.flags
    channels, labels = (_CHANNELS, {}) if oriented else (_UNORIENTED, {"ns": "h1", "ew": "h2"})
    paths = {
        name: path if exact else path.with_stem(f"{path.stem}.{labels.get(name, name)}")
        for name in _CHANNELS
        if name in motion.waveform.channels_gal
    }
    with ExitStack() as drafts:
        for name, target in paths.items():
            draft = drafts.enter_context(replacing(target))
            if format == "sac":
                write_sac(motion, name, draft, source, (*codes, channels[name]))
            else:
                write_peer(motion, name, draft, source)
    return list(paths.values())


def _write_miniseed(motion: Motion, path: Path, network: str, station: str) -> None:
    stream = as_stream(motion)
    for trace in stream:
        # A sixth character, as NIED's codes have, goes first in the location.
        trace.stats.update({"network": network, "station": station[:5]})
        if len(station) > 5:
            trace.stats.location = station[5] + ("1" if motion.placement == "borehole" else "0")
    with path.open("wb") as out:
        stream.write(out, format="MSEED", encoding="FLOAT64")


def _write_csv(motion: Motion, path: Path) -> None:
    channels = motion.waveform.channels_gal
    names = [name for name in _CHANNELS if name in channels]
    times_s = np.round(np.arange(len(channels[names[0]])) * motion.waveform.step_s, 6)
    table = np.column_stack([times_s, *(channels[name] for name in names)]).tolist()
    with path.open("w", encoding="utf-8", newline="") as out:
        write_csv(Rows(["time (s)", *(f"{name} ({motion.units})" for name in names)], table), out)


def write_quakeml(connection: Connection, path: Path) -> int:
    """Each event with a time and an epicentre, at its preferred origin. Returns their number."""
    from obspy import UTCDateTime  # noqa: PLC0415
    from obspy.core import event as quakeml  # noqa: PLC0415

    rows = connection.execute(
        """select event_id, origin_time, latitude, longitude, depth_km, magnitude, magnitude_type, source,
                  event_type
           from jiban.events order by origin_time, event_id"""
    ).fetchall()
    catalogue = quakeml.Catalog(resource_id="smi:local/jiban")
    for event_id, time, latitude, longitude, depth_km, value, scale, source, event_type in rows:
        if time is None or latitude is None or longitude is None:
            continue
        name = f"smi:local/jiban/event/{event_id}"
        origin = quakeml.Origin(
            resource_id=f"{name}/origin",
            time=UTCDateTime(time),
            latitude=latitude,
            longitude=longitude,
            depth=None if depth_km is None else round(depth_km * 1000, 3),
            creation_info=quakeml.CreationInfo(agency_id=_xml_text(source, 64)),
        )
        event = quakeml.Event(
            resource_id=name, origins=[origin], preferred_origin_id=origin.resource_id
        )
        if event_type:
            # QuakeML takes only the words of its own list.
            event.event_type = (
                event_type if event_type in quakeml.header.EventType else "other event"
            )
        if value is not None:
            event.preferred_magnitude_id = f"{name}/magnitude"
            event.magnitudes.append(
                quakeml.Magnitude(
                    resource_id=f"{name}/magnitude",
                    mag=value,
                    magnitude_type=scale and _xml_text(scale, 32),
                )
            )
        catalogue.append(event)
    if len(catalogue) < len(rows):
        log.warning("left out %d events with no time or epicentre", len(rows) - len(catalogue))
    with replacing(path) as draft, draft.open("wb") as out:
        catalogue.write(out, format="QUAKEML")
    return len(catalogue)


def _xml_text(text: str, limit: int) -> str:
    return "".join(c for c in text if c.isprintable())[:limit]
