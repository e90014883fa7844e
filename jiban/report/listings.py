"""Every table that is shown, by name: those of runs and operations, and the subjects' own."""

from jiban.presentation import RUNS, Listing, subjects_listings

LISTINGS = subjects_listings() | {
    "runs": Listing("Runs", f"{RUNS}\norder by run_id desc"),
    "stations-by-code": Listing(
        "Stations",
        "select station_id, station, name, network, latitude, longitude from stations\n"
        "where lower(station) = lower(%(q)s) order by network",
    ),
    "sources": Listing(
        "Sources",
        "select name, kind, location, schedule, last_poll_at, next_poll_at, last_data_at\n"
        "from sources order by name",
    ),
    "workers": Listing("Workers", "select processes, last_seen_at from workers"),
    "jobs": Listing("Jobs", "select * from jobs order by job_id desc"),
    "rejected": Listing(
        "Rejected files", "select * from rejected_files order by seen_at desc, path"
    ),
    "run": Listing(
        "Run",
        "select run_id, kind, name, created_at, published, code_version from runs where run_id = %(id)s",
    ),
    "run-parents": Listing(
        "Built on",
        f"{RUNS}\nwhere run_id in (select unnest(built_on) from runs where run_id = %(id)s) order by 1",
    ),
    "run-children": Listing("Used by", f"{RUNS}\nwhere %(id)s = any(built_on) order by 1"),
    "run-parameters": Listing(
        "Parameters",
        "select key as parameter, value from runs, jsonb_each_text(parameters) where run_id = %(id)s"
        " and value is not null order by 1",
    ),
    "run-data": Listing(
        "Records used",
        """select count(*) as records, count(distinct r.event_id) as events, count(distinct station_id) as stations,
       min(origin_time) as first_event, max(origin_time) as last_event,
       min(magnitude) as least_magnitude, max(magnitude) as greatest_magnitude
from run_records join origins using (origin_id) left join records r using (record_id)
where run_id = %(id)s having count(*) > 0""",
    ),
    "run-differences": Listing(
        "Parameters that differ",
        """select key as parameter, a.value as first, b.value as second
from jsonb_each_text((select parameters from runs where run_id = %(id)s)) a
full join jsonb_each_text((select parameters from runs where run_id = %(other)s)) b using (key)
where a.value is distinct from b.value order by 1""",
    ),
}
