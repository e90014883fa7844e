"""What the processing chose for one record: its onsets, windows and corners."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import namedtuple_row

from archive.database.connection import Connection
from archive.motion.fourier import LONGEST_NOISE_S, S_MARGIN_S
from archive.motion.onset import P_MARGIN_S

Window = tuple[float, float]


@dataclass(frozen=True)
class Marks:
    """Times in s, each None where the processing found none.

    `s_s` is where the horizontals' strong shaking starts, which in a long rupture is well after the
    first S. `late_noise_s` is the record's end, if that stands for the noise in the Fourier spectra.
    """

    p_s: float | None = None
    s_s: float | None = None
    noise_s: Window | None = None
    late_noise_s: Window | None = None
    s_window_s: Window | None = None


@dataclass(frozen=True)
class Corners:
    """In Hz. `highpass_hz` is the horizontals'."""

    highpass_hz: float | None = None
    highpass_ud_hz: float | None = None
    lowpass_hz: float | None = None


def load_marks(connection: Connection, record_id: int, start_s: float, end_s: float) -> Marks:
    """After the first sample recorded. What was processed, as a review's window, is `start_s` to `end_s`."""
    row: Any = (
        connection.cursor(row_factory=namedtuple_row)
        .execute(
            """select noise_s, f.* from jiban.records left join (
                   select min(window_start_s) as window_start_s, min(window_length_s) as window_length_s,
                          bool_or(not noise_before and noise is not null) as noise_after
                   from jiban.fourier_spectra where record_id = %(id)s) f on true
               where record_id = %(id)s""",
            {"id": record_id},
        )
        .fetchone()
    )
    p_s = s_s = noise_s = late_noise_s = s_window_s = None
    if row.noise_s:
        noise_s = (start_s, start_s + row.noise_s)
        p_s = noise_s[1] + P_MARGIN_S
    if row.window_start_s is not None:
        opens_s = row.window_start_s  # stored from the first sample recorded, unlike `noise_s`
        s_window_s = (opens_s, opens_s + row.window_length_s)
        # A window that opens with the record holds no onset, and one before P is not S's.
        if opens_s > start_s + 1e-3 and opens_s + S_MARGIN_S > (p_s or 0):
            s_s = opens_s + S_MARGIN_S
        if row.noise_after:
            late_noise_s = (max(s_window_s[1], end_s - LONGEST_NOISE_S), end_s)
    return Marks(p_s, s_s, noise_s, late_noise_s, s_window_s)


def load_corners(connection: Connection, record_id: int) -> Corners:
    """Those that the record's values were filtered with; a review's low-pass overrides the settings'."""
    row = connection.execute(
        """select corner_hz, corner_ud_hz,
                  coalesce((select lowpass_hz from jiban.reviews where record_id = %(id)s and in_force),
                           (settings ->> 'lowpass_hz')::float8)
           from jiban.records left join jiban.processings using (processing_id)
           where record_id = %(id)s""",
        {"id": record_id},
    ).fetchone()
    return Corners(*row or ())
