"""Repeats work as bench/harness/timing.ts does, and reads the memory of this process."""

import re
from pathlib import Path
from time import perf_counter

ONCE = {"runs": 1, "longRunSeconds": 0}


def time_runs(work, repeats):
    """The seconds of each run."""
    seconds = []
    while len(seconds) < repeats["runs"] and (not seconds or seconds[0] <= repeats["longRunSeconds"]):
        start = perf_counter()
        work()
        seconds.append(perf_counter() - start)
    return seconds


def peak_megabytes():
    """None where the system does not tell."""
    status = Path("/proc/self/status")
    return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024 if status.exists() else None
