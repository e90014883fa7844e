"""The viewer's pages of events, stations and records."""

from jiban.presentation import UNIT, Figure, Listing, Page
from jiban.subjects.records import event_figures, record_figures, station_figure
from jiban.subjects.records.event_distances import plot_distances
from jiban.subjects.records.event_summary import event_context, map_links, place_of
from jiban.subjects.records.record_page import record_context

_EVENTS = "select event_id, origin_time, magnitude, magnitude_type, depth_km, latitude, longitude, source from events"
_STATIONS = "select station_id, station, name, network, latitude, longitude, elevation_m, vs30_m_s from stations"
_MOTION = "hypocentral_km, pga as pga_gal, pgv as pgv_cm_s, jma_intensity, flags\nfrom flatfile"


PAGES = [
    Page(
        name="event",
        plural="events",
        title="Event {event_id}",
        hint="`jiban analyze FOLDER` loads records and fits them.",
        figures={
            "map": Figure("Where it shook.", event_figures.plot_event_map),
            "distances": Figure(
                "Records against distance. Those of the surface and of boreholes each have their own curves.",
                plot_distances,
            ),
        },
        tables=["event-records"],
        links=map_links,
        template="event.html",
        context=event_context,
        takes_period=True,
    ),
    Page(
        name="station",
        plural="stations",
        title="{station} {name}",
        hint="`jiban analyze FOLDER` loads records and their stations.",
        figures={
            "amplification": Figure(
                "Factors are over the run's reference, and theory over the profile's half-space.",
                station_figure.plot_station,
            )
        },
        tables=["station-records", "station-shapes", "station-profiles"],
    ),
    Page(
        name="record",
        plural="records",
        title="Record {record_id}: {station}, {placement}",
        hint="",
        figures={
            "waveforms": Figure("Waveforms", record_figures.plot_waveforms),
            "spectra": Figure("Its spectra.", record_figures.plot_record_spectra),
        },
        tables=["record-reviews", "record-files", "record-measures", "record-spectra"],
        template="record.html",
        context=record_context,
    ),
]
LISTINGS = {
    "events": Listing(
        "Events", f"{_EVENTS}\norder by origin_time desc nulls last, event_id", place_of
    ),
    "stations": Listing("Stations", f"{_STATIONS}\norder by station, station_id"),
    "event": Listing("Event", f"{_EVENTS}\nwhere event_id = %(id)s"),
    "event-records": Listing(
        "Records",
        f"select record_id, station_id, station, placement, {_MOTION} where event_id = %(id)s"
        f" order by hypocentral_km, record_id",
    ),
    "station": Listing("Station", f"{_STATIONS}\nwhere station_id = %(id)s"),
    "station-records": Listing(
        "Records",
        f"select record_id, event_id, origin_time, magnitude, placement, {_MOTION}"
        f" where station_id = %(id)s order by origin_time desc, record_id",
    ),
    "station-shapes": Listing(
        "T1 and Gp",
        """select run_id, s.placement, t1_s, gp, misfit, flags from site_shapes s join sensors using (sensor_id)
where station_id = %(id)s order by run_id desc, s.placement desc""",
    ),
    "record": Listing(
        "Record",
        """select record_id, station_id, station, placement, event_id, start_time, sampling_hz, duration_s,
       hypocentral_km, corner_hz, flags, failure, excluded, dataset from records where record_id = %(id)s""",
    ),
    "record-measures": Listing(
        "Measures",
        f"""select measure, component, value, {UNIT} from (
select measure, component, value from measures where record_id = %(id)s
union all select measure, 'vector', value from flatfile,
lateral (values ('long_period_sva', long_period_sva), ('long_period_class', long_period_class)) v (measure, value)
where record_id = %(id)s and value is not null) m order by 1, 2""",
    ),
    "record-spectra": Listing(
        "Response spectra",
        f"""select measure, component, damping, period_s, value, {UNIT}, usable from spectra
where record_id = %(id)s order by 1, 2, 3, 4""",
    ),
    "record-reviews": Listing(
        "Reviews",
        """select made_at, in_force, reissued, highpass_hz, highpass_ud_hz, lowpass_hz, start_s, end_s, reason
from reviews where record_id = %(id)s order by review_id desc""",
    ),
    "record-files": Listing(
        "Original files",
        "select component, file_id, path from record_files where record_id = %(id)s order by 1",
    ),
    "found-stations": Listing(
        "Stations",
        f"""{_STATIONS}
where strpos(lower(concat_ws(' ', station, name, attributes ->> 'prefecture')), lower(%(q)s)) > 0
            order by station, 1""",
    ),
    "found-events": Listing(
        "Events, by the date in UTC or in Japan",
        f"""{_EVENTS}
where source_id = %(q)s or origin_time >= %(day)s::date - interval '9 hours'
and origin_time < %(day)s::date + %(days)s::integer
order by origin_time, event_id""",
        place_of,
    ),
}
