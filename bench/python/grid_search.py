"""Times scikit-learn's faster way through a cross-validated grid, on all cores and without the refit."""

import json
import sys
from importlib import metadata
from itertools import product
from time import perf_counter

import numpy as np
from joblib import Parallel, delayed
from sklearn import config_context
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from store import read_part
from timing import ONCE, time_runs

CACHE_MB = 1000
PROBE_STEP = 3


def by_grid_search(X, y, space, splits):
    grid = GridSearchCV(SVC(cache_size=CACHE_MB), space, cv=splits, n_jobs=-1, refit=False)
    return grid.fit(X, y).cv_results_["mean_test_score"]


def scores_of_kernel(X, y, split, gamma, costs):
    train, test = split
    inner, outer = rbf_kernel(X[train], gamma=gamma), rbf_kernel(X[test], X[train], gamma=gamma)
    with config_context(assume_finite=True):
        models = [SVC(C=C, kernel="precomputed", cache_size=CACHE_MB).fit(inner, y[train]) for C in costs]
        return [model.score(outer, y[test]) for model in models]


def by_shared_kernels(X, y, space, splits):
    """All values of C share each kernel matrix, which GridSearchCV computes anew for every fit."""
    tasks = product(space["gamma"], splits)
    scores = Parallel(n_jobs=-1)(delayed(scores_of_kernel)(X, y, split, gamma, space["C"]) for gamma, split in tasks)
    return np.reshape(scores, (len(space["gamma"]), len(splits), -1)).mean(axis=1).T.ravel()


SETUPS = {"`GridSearchCV`": by_grid_search, "precomputed kernels": by_shared_kernels}


def main(job):
    X, y = read_part(job, "train")
    fold = np.arange(len(y)) % job["folds"]
    splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(job["folds"])]
    space = job["space"]

    # Starting the worker processes is no part of a search.
    by_grid_search(X, y, {name: values[:1] for name, values in space.items()}, splits)
    probe = {**space, "gamma": space["gamma"][1::PROBE_STEP]}
    setup = min(SETUPS, key=lambda name: time_runs(lambda: SETUPS[name](X, y, probe, splits[:1] * 2), ONCE))
    start = perf_counter()
    scores = SETUPS[setup](X, y, space, splits).tolist()
    seconds = perf_counter() - start
    return {"version": metadata.version("scikit-learn"), "setup": setup, "seconds": seconds, "scores": scores}


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
