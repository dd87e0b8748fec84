"""Times GridSearchCV on all cores, without the refit."""

import json
import sys
from importlib import metadata
from time import perf_counter

import numpy as np
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.svm import SVC
from store import read_part


def main(job):
    X, y = read_part(job, "train")
    folds = PredefinedSplit(np.arange(len(y)) % job["folds"])
    grid = GridSearchCV(SVC(cache_size=1000), job["space"], cv=folds, n_jobs=-1, refit=False)
    start = perf_counter()
    grid.fit(X, y)
    seconds = perf_counter() - start
    scores = grid.cv_results_["mean_test_score"].tolist()
    return {"version": metadata.version("scikit-learn"), "seconds": seconds, "scores": scores}


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
