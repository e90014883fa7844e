"""jiban from the outside: its command, its views and its viewer."""

import io
import json
import logging
import multiprocessing
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import psycopg

ROOT = Path(__file__).parents[2]
# NumPy's AVX-512 kernels round the last digit otherwise, which sends a seeded search down another
# path. Without them, a release's numbers come back on processors with and without AVX-512.
_SAME_ROUNDING = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}


def command_process():
    """One process for many commands, since their imports take longer than their work."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _round_as_recorded)


def _round_as_recorded():
    os.environ.update(_SAME_ROUNDING)  # read when NumPy is imported


def leave_figures_blank():
    """jiban still reads and plots all that they show. Rendering would take a second for each."""
    from matplotlib.figure import Figure

    Figure.savefig = lambda _, path, **options: Path(path).write_bytes(b"blank")


def _call_main(arguments, folder, variables):
    from jiban.__main__ import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv = ["jiban", *arguments]
    status, streams = 0, [io.TextIOWrapper(io.BytesIO(), "utf-8") for _ in range(2)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        try:
            main()
        except SystemExit as ended:
            status = ended.code or 0
    for package in ("jiban", "analysis", "archive"):
        logging.getLogger(package).handlers.clear()  # each call adds its own
    for stream in streams:
        stream.seek(0)
    return subprocess.CompletedProcess(arguments, status, *(stream.read() for stream in streams))


class Product:
    """Commands are lines as a user types them, in `folder`, with the given JIBAN_ variables."""

    def __init__(self, process, folder, **variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("JIBAN_", "PG"))}
        inherited |= {k: v for k, v in os.environ.items() if k == "JIBAN_POSTGRESQL"}
        self.process, self.folder = process, folder
        self.variables = inherited | {"PYTHONPATH": str(ROOT), "JIBAN_HOME": str(folder / "home")}
        self.variables |= _SAME_ROUNDING | {name: str(value) for name, value in variables.items()}

    def attempt(self, line, **variables):
        call = (shlex.split(line), self.folder, self.variables | variables)
        return self.process.submit(_call_main, *call).result()

    def __call__(self, line, status=0):
        done = self.attempt(line)
        assert done.returncode == status, f"jiban {line}\n{done.stderr}"
        return done.stdout

    def json(self, line):
        return json.loads(self(f"{line} --format json"))

    def connect(self):
        """As an analyst does: with the read-only role, where the archive is embedded."""
        line = "db url" if "JIBAN_DATABASE_URL" in self.variables else "db url --read-only"
        return psycopg.connect(self(line).strip(), autocommit=True, options="-c timezone=UTC")

    def _start(self, line):
        return subprocess.Popen(
            [sys.executable, "-m", "jiban", *shlex.split(line)],
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )

    def work(self):
        """Poll the sources and drain the queue."""
        with self._start("worker --once --processes 1") as worker:
            try:
                assert worker.wait(300) == 0
            finally:
                worker.kill()

    @contextmanager
    def viewer(self):
        """Gives its address, without the last slash."""
        with self._start("serve --port 0 --timeout 120") as server:
            try:
                announced = re.search(r"http://[^/]+", server.stdout.readline())
                assert announced, "the viewer did not start"
                yield announced[0]
            finally:
                server.terminate()
