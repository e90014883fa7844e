"""Progress, in a real process with a real terminal or pipe. Its work ends when the test says so."""

import os
import pty
import subprocess
import sys

_PROGRAM = """
import logging, sys
from archive.parallel import can_fork
from jiban import progress
from jiban.messages import log_to_stderr

log_to_stderr()
progress.TERMINAL_AFTER_S = progress.LOG_AFTER_S = float(sys.argv[1])
with progress.showing(), progress.step("Outer"), progress.step("Counting") as advance:
    advance(1500, 3000)
    sys.stdin.readline()
    logging.getLogger("jiban").warning("careful")
    progress.hush()
    print(can_fork())
"""


def stderr_of(reader, writer, after_s, awaited):
    command = [sys.executable, "-c", _PROGRAM, str(after_s)]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": writer}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as process:
        os.close(writer)
        seen = b""
        for wanted in (awaited, b"careful"):
            while wanted not in seen:
                more = os.read(reader, 4096)
                assert more, seen
                seen += more
            process.stdin.close()
        assert process.stdout.read().decode() == f"{sys.platform == 'linux'}\n"
    os.close(reader)
    return seen.decode()


def test_a_terminal_has_one_line_which_makes_way_for_a_warning():
    seen = stderr_of(*pty.openpty(), 0, b"3,000")
    assert "\rCounting: [##########          ] 1,500 of 3,000" in seen
    *_, drawn, blank, warning = seen.partition("careful")[0].split("\r")
    assert (blank, warning) == (" " * len(drawn), "warning: ")


def test_a_log_has_plain_lines_and_none_for_quick_work():
    seen = stderr_of(*os.pipe(), 0, b"3,000")
    assert seen.startswith("Counting: 1,500 of 3,000 in ")
    assert "\r" not in seen
    assert stderr_of(*os.pipe(), 60, b"").strip() == "warning: careful"
