"""What a stored map holds, in a few figures and as layers."""

from typing import Any

import numpy as np
from psycopg.rows import dict_row

from analysis.grid.arrays import StoredLayer
from analysis.grid.cells import load_arrays
from analysis.grid.tiles import Tiles
from analysis.runs.store import Run
from analysis.shaking import stored
from analysis.shaking.tables import shaking_tile
from archive.database.connection import Connection


def summarise(connection: Connection, run: Run) -> list[dict[str, Any]]:
    """A row per measure and period, with the range of its cells.

    `left_out_rmse` is that of the stations, each from the others: in log10, or in intensity.
    """
    rows = (
        connection.cursor(row_factory=dict_row)
        .execute(
            """select run_id, event_id, measure, period_s, count(sensor_id) as stations,
                  count(*) filter (where outlier) as outliers,
                  nullif(sqrt(avg(case when outlier then null when measure = 'jma_intensity'
                                       then predicted - observed else log(predicted / observed) end ^ 2)),
                         'NaN') as left_out_rmse
           from jiban_store.shaking_band left join jiban_store.shaking_station using (shaking_band_id)
           where run_id = %s group by shaking_band_id order by shaking_band_id""",
            [run.run_id],
        )
        .fetchall()
    )
    if not (bands := stored.bands(connection, run)):
        return rows
    for row, value, sigma in zip(rows, bands[::2], bands[1::2], strict=True):
        inside = np.isfinite(value.values)
        low, middle, high = np.quantile(value.values[inside], [0, 0.5, 1]).tolist()
        row |= {"cells": int(inside.sum()), "minimum": low, "median": middle, "maximum": high}
        row["median_sigma"] = float(np.median(sigma.values[inside]))
    return rows


def highest_cell(connection: Connection, band_id: int) -> tuple[float, float, float] | None:
    """A band's highest value in its measure's unit, and that cell's latitude and longitude."""
    _, tiles, [values] = load_arrays(connection, shaking_tile.c.shaking_band_id, band_id, ["value"])
    if np.isnan(values).all():
        return None
    tile, slot = np.unravel_index(np.nanargmax(values), values.shape)
    latitude, longitude = Tiles(tiles.grid, tiles.row[[tile]], tiles.column[[tile]]).centres()
    return float(values[tile, slot]), float(latitude[0, slot]), float(longitude[0, slot])


def layers(
    connection: Connection, run: Run
) -> list[tuple[str, float | None, StoredLayer, StoredLayer]]:
    """Each measure and its period in s, with where its value and its deviation are stored."""
    return [
        (
            measure,
            period_s,
            StoredLayer(shaking_tile, key, "value"),
            StoredLayer(shaking_tile, key, "sigma"),
        )
        for key, (measure, period_s) in stored.band_keys(connection, run).items()
        if run.has_cells
    ]
