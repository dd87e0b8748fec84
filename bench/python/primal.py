"""Recomputes the objective of a two-class LinearSVC with the squared hinge from its weights, in double."""

import json
import sys

import numpy as np
from store import read_arrays, read_part


def objective(X, y, weights, intercept, primal):
    signs = np.where(y == y.max(), 1, -1)
    slacks = np.maximum(0, 1 - signs * (X @ weights + intercept))
    return (weights @ weights + intercept**2) / 2 + primal["C"] * (slacks @ slacks)


def main(job):
    X, y = read_part(job, "train")
    solution = read_arrays(job["solution"])
    weights = np.bincount(solution["columns"], solution["weights"], X.shape[1])
    return {"objective": objective(X, y, weights, solution["intercepts"][0], job["primal"])}


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
