"""`pvweave serve`, as a user starts it."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from support import CASES

from pvweave.host.modbus.client import Line, connect
from pvweave.host.modbus.snapshot import read_snapshot

DESIGN = CASES / "thesis8.toml"
PVWEAVE = [sys.executable, "-m", "pvweave.host"]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


@contextmanager
def running(*arguments, **streams):
    with subprocess.Popen([*PVWEAVE, *map(str, arguments)], text=True, **streams) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)


@contextmanager
def serving(link, *steps, design=DESIGN, pace_s=0):
    scenario = link.with_suffix(".toml")
    scenario.write_text("format = 1\n" + "".join(f"[[step]]\n{step}\n" for step in steps))
    with running("serve", design, scenario, "--link", link, "--pace", pace_s) as process:
        wait_for(lambda: link.exists() or process.poll() is not None, 900)
        assert process.poll() is None
        yield process


def snapshot_when(link, condition):
    def look():
        with connect(Line(str(link), 19200, "even", 1)) as client:
            snapshot = read_snapshot(client)
        return condition(snapshot) and snapshot

    return wait_for(look)


def as_json(outcome):
    status, output, errors = outcome
    assert status == 0, errors
    return json.loads(output)
