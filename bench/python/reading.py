"""Times pandas on a CSV file, or scikit-learn on LIBSVM text."""

import json
import sys
from functools import partial
from importlib import metadata
from statistics import median
from time import perf_counter, process_time

import numpy as np
import pandas as pd
from sklearn.datasets import load_svmlight_file
from timing import time_runs

ENGINES = ["c", "pyarrow"]


def faster_engine(path):
    """The second run counts, because the first loads the engine."""
    repeats = {"runs": 2, "longRunSeconds": 1}
    return min(ENGINES, key=lambda engine: time_runs(lambda: pd.read_csv(path, engine=engine), repeats)[-1])


def main(job):
    is_table = job["format"] == "csv"
    engine = faster_engine(job["path"]) if is_table else None
    read = partial(pd.read_csv, engine=engine) if is_table else load_svmlight_file
    seconds, cpu_seconds = [], []
    for _ in range(job["runs"]):
        start, cpu_start = perf_counter(), process_time()
        result = read(job["path"])
        seconds.append(perf_counter() - start)
        cpu_seconds.append(process_time() - cpu_start)
    start = perf_counter()
    X = pd.get_dummies(result.drop(columns="y")).to_numpy(dtype=float) if is_table else result[0]
    coding_seconds = perf_counter() - start
    values = X if is_table else X.data
    return {
        "seconds": median(seconds),
        "cpuSeconds": median(cpu_seconds),
        "codingSeconds": coding_seconds,
        **({"engine": engine} if is_table else {}),
        "shape": X.shape,
        "sum": float(np.square(values).sum()),
        "version": metadata.version("pandas" if is_table else "scikit-learn"),
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
