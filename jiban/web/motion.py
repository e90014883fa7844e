"""A record's motion: the samples that its page draws, and files of them."""

import base64
import io
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from archive.arrays import FloatArray
from archive.database.connection import Connection, one
from archive.process.motion import QUANTITIES
from jiban.export.seismic import export_waveforms
from jiban.subjects.records.traces import COLOURS, load_traces
from jiban.web.api import attachment, require
from jiban.web.database import Id, borrow

router = APIRouter(prefix="/api/records")
Format = Literal["csv", "mseed", "sac", "at2", "vt2", "dt2"]
Quantity = Annotated[str, Query(description=f"One of {', '.join(QUANTITIES)}.", max_length=40)]
_WHOLE = {"csv": "text/csv", "mseed": "application/vnd.fdsn.mseed"}


def _require_record(connection: Connection, record_id: int) -> None:
    query = "select exists (select from jiban.records where record_id = %s)"
    require(one(connection, query, [record_id]), f"record {record_id}")


def _packed(samples: Mapping[str, FloatArray]) -> dict[str, str]:
    return {
        name: base64.b64encode(x.astype("<f4").tobytes()).decode() for name, x in samples.items()
    }


@router.get("/{record_id}/traces", include_in_schema=False)
def traces(request: Request, record_id: Id) -> JSONResponse:
    """Every sample, so that the browser can zoom without asking again."""
    with borrow(request) as connection:
        _require_record(connection, record_id)
        found = load_traces(connection, record_id)
    panels: list[dict[str, Any]] = [
        vars(panel)
        | {
            "title": panel.title,
            "samples": _packed(panel.samples),
            "cut_off": _packed(panel.cut_off),
        }
        for panel in found.panels
    ]
    return JSONResponse(
        vars(found) | {"panels": panels, "marks": asdict(found.marks), "colours": COLOURS}
    )


@router.get("/{record_id}/motion.{format}", response_class=Response)
def motion_as_file(
    request: Request, record_id: Id, format: Format, quantity: Quantity = "acceleration"
) -> Response:
    """What `export waveforms` writes. The formats that have a file for each component come as a zip."""
    with borrow(request) as connection, tempfile.TemporaryDirectory() as folder:
        _require_record(connection, record_id)
        _, files = export_waveforms(connection, [record_id], quantity, Path(folder), format)
        # Named for the quantity, since miniSEED does not say what it holds.
        if format in _WHOLE:
            name = f"{files[0].stem}-{quantity}.{format}"
            return Response(files[0].read_bytes(), 200, attachment(name), _WHOLE[format])
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in files:
                stem, _, component = file.stem.rpartition(".")
                archive.write(file, f"{stem}-{quantity}.{component}.{format}")
    name = f"{stem}-{quantity}-{format}.zip"
    return Response(packed.getvalue(), 200, attachment(name), "application/zip")
