"""Measures scikit-learn, plain or patched by scikit-learn-intelex, on one job."""

import json
import sys
from importlib import import_module, metadata
from itertools import combinations
from time import perf_counter

import dual
import numpy as np
import primal
from sklearn.pipeline import make_pipeline
from store import LAYOUTS, is_very_sparse, read_part

FIRST_PROBE_ROWS = 1000
DECISIVE_PROBE_SECONDS = 0.3


def build(steps):
    def construct(path, parameters):
        module, name = path.rsplit(".", 1)
        return getattr(import_module(f"sklearn.{module}"), name)(**parameters)

    estimators = [construct(*step) for step in steps]
    return make_pipeline(*estimators) if len(estimators) > 1 else estimators[0]


def time_runs(job, X, y, runs):
    """The fitted model and the seconds of each run."""
    model = build(job["peer"])
    if job["work"] == "predict":
        model.fit(X, y)
    seconds = []
    while len(seconds) < runs and max(seconds, default=0) <= job["longRunSeconds"]:
        start = perf_counter()
        if job["work"] == "predict":
            model.predict(X)
        else:
            model.fit(X, y)
        seconds.append(perf_counter() - start)
    return model, seconds


def better_layout(job, X, y):
    """Times both layouts on a growing sample, until the times are long enough to trust."""
    if is_very_sparse(X):
        return "sparse"
    order = np.random.default_rng(0).permutation(y.size)
    count = FIRST_PROBE_ROWS
    while True:
        rows = np.sort(order[:count])
        seconds = {name: time_runs(job, convert(X[rows]), y[rows], 1)[1][0] for name, convert in LAYOUTS.items()}
        # The first round also pays for the peer's start-up, so it decides nothing.
        if count > FIRST_PROBE_ROWS and (count >= y.size or min(seconds.values()) > DECISIVE_PROBE_SECONDS):
            return min(seconds, key=seconds.get)
        count *= 2


def machine_coefficients(model, y):
    """Machines x vectors, positive for the later class of a pair, from LIBSVM's folded layout."""
    folded = LAYOUTS["dense"](model.dual_coef_)
    if not hasattr(model, "classes_"):
        return folded
    sizes, of_class = np.abs(folded), np.searchsorted(model.classes_, y[model.support_])
    pairs = combinations(range(len(model.classes_)), 2)
    return np.array([sizes[a] * (of_class == b) - sizes[b - 1] * (of_class == a) for a, b in pairs])


def main(job):
    if job["package"] == "scikit-learn-intelex":
        import_module("sklearnex").patch_sklearn(verbose=False)
    X, y = read_part(job, "train")
    layout = better_layout(job, X, y)
    model, seconds = time_runs(job, LAYOUTS[layout](X), y, job["runs"])
    test_X, test_y = read_part(job, "test")
    answer = {
        "version": metadata.version(job["package"]),
        "layout": layout,
        "seconds": seconds,
        "score": model.score(LAYOUTS[layout](test_X), test_y),
    }
    if "dual" in job:
        answer["objective"] = dual.objective(X, y, model.support_, machine_coefficients(model, y), job["dual"])
    if "primal" in job:
        answer["objective"] = primal.objective(X, y, model.coef_[0], model.intercept_[0], job["primal"])
    return answer


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
