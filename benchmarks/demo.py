"""What a new user waits for: the first run, with nothing compiled yet, and --help."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks import Measurement


def command(words, folder):
    """Wall seconds and peak megabytes of one command, with `folder` for its compiled code."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "skyqueue", *words],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": folder},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"skyqueue {' '.join(words)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * bytes_per_unit / 1e6


def measure():
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = command(["run", "thz-relay"], folder)
        yield Measurement("run thz-relay, first time", seconds, "s", at_most=60)
        yield Measurement("run thz-relay, peak memory", megabytes, "MB", at_most=1000)
        yield Measurement("run thz-relay, again", command(["run", "thz-relay"], folder)[0], "s")
        yield Measurement("--help", command(["--help"], folder)[0], "s", at_most=0.5)
