"""Recomputes a linear model's objective from its weights, in double: the squared hinge's, or the softmax loss's."""

import json
import sys

import numpy as np
from scipy.special import logsumexp
from store import LAYOUTS, read_part


def objective(X, y, weights, intercepts, primal):
    """`weights` has a row for each class, or with two classes one row, for the later."""
    weights = LAYOUTS["dense"](weights).astype(float)
    values = X @ weights.T + intercepts
    is_own = y[:, None] == np.unique(y)[-len(weights) :]
    if primal.get("loss") == "softmax":
        return np.sum(weights**2) / 2 + primal["C"] * (logsumexp(values, axis=1).sum() - values[is_own].sum())
    slacks = np.maximum(0, 1 - np.where(is_own, values, -values))
    return (np.sum(weights**2) + np.sum(intercepts**2)) / 2 + primal["C"] * np.sum(slacks**2)


def main(job):
    weights, intercepts = read_part({"folder": job["solution"]}, "linear")
    return {"objective": objective(*read_part(job, "train"), weights, intercepts, job["primal"])}


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
