"""Recomputes the dual objective and LIBSVM's KKT violation of an SVC or SVR from its coefficients, in double.

Each machine minimises v'Kv / 2 - t'v + epsilon * sum |v| with sum v = 0. For SVR, t is the target and |v| <= C.
For a pair of classes, t is +1 for the later class and -1 for the earlier, and 0 <= t * v <= C.
"""

import json
import sys
from functools import partial
from itertools import combinations

import numpy as np
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel
from store import LAYOUTS, is_very_sparse, read_arrays, read_part

BLOCK_VALUES = 4_000_000
ROUNDING = 1e-9


def kernel_of(X, dual):
    if "gamma" not in dual:
        return linear_kernel
    return partial(rbf_kernel, gamma=1 / (X.shape[1] * X.var()) if dual["gamma"] == "scale" else dual["gamma"])


def expansions(X, vectors, coefficients, kernel):
    """Rows x machines: the decision values without their intercepts."""
    if not is_very_sparse(X):
        X, vectors = LAYOUTS["dense"](X), LAYOUTS["dense"](vectors)
    step = max(1, BLOCK_VALUES // vectors.shape[0])
    blocks = (kernel(X[start : start + step], vectors) for start in range(0, X.shape[0], step))
    return np.vstack([block @ coefficients.T for block in blocks])


def machine_targets(y, dual):
    """Yields t for each machine. Rows of the other classes get 0."""
    if "epsilon" in dual:
        yield y
    else:
        for earlier, later in combinations(np.unique(y), 2):
            yield (y == later).astype(float) - (y == earlier)


def objective(X, y, support, coefficients, dual, values=None):
    """`values` are the expansions of the support vectors, if they are known."""
    if values is None:
        values = expansions(X[support], X[support], coefficients, kernel_of(X, dual))
    machines = zip(coefficients, values.T, machine_targets(y, dual), strict=True)
    return sum(v @ (f / 2 - t[support]) + dual.get("epsilon", 0) * np.abs(v).sum() for v, f, t in machines)


def machine_optimality(v, f, t, dual, rows):
    """The gap of the maximal violating pair among `rows`, whose expansions are f, and whether all of v is feasible."""
    C, epsilon = dual["C"], dual.get("epsilon", 0)
    lower, upper = (-C, C) if "epsilon" in dual else (-C * (t < 0), C * (t > 0))
    slack = ROUNDING * C
    gain_of_rising = (t[rows] - f - np.where(v[rows] >= 0, epsilon, -epsilon))[(v < upper - slack)[rows]]
    cost_of_falling = (t[rows] - f - np.where(v[rows] > 0, epsilon, -epsilon))[(v > lower + slack)[rows]]
    in_bounds = np.all((v >= lower - slack) & (v <= upper + slack))
    return gain_of_rising.max() - cost_of_falling.min(), bool(in_bounds and abs(v.sum()) <= ROUNDING * np.abs(v).sum())


def sample_rows(count, row_count, support, coefficients, C):
    """Up to half are free vectors, which lie on the margin, where a violation shows first. The rest are any others."""
    random = np.random.default_rng(0)
    sizes = np.abs(coefficients)
    free = random.permutation(support[((sizes > 0) & (sizes < C)).any(axis=0)])[: count // 2]
    others = random.permutation(np.setdiff1d(np.arange(row_count), free))[: count - free.size]
    return np.concatenate([free, others])


def main(job):
    dual = job["dual"]
    X, y = read_part(job, "train")
    solution = read_arrays(job["solution"])
    support = solution["support"]
    coefficients = solution["coefficients"].reshape(-1, support.size)
    sampled = "checkedRows" in job
    rows = sample_rows(job["checkedRows"], y.size, support, coefficients, dual["C"]) if sampled else slice(None)
    values = expansions(X[rows], X[support], coefficients, kernel_of(X, dual))
    checks = [
        machine_optimality(np.bincount(support, v, y.size), f, t, dual, rows)
        for v, f, t in zip(coefficients, values.T, machine_targets(y, dual), strict=True)
    ]
    return {
        **({} if sampled else {"objective": objective(X, y, support, coefficients, dual, values[support])}),
        "kktViolation": max(violation for violation, _ in checks),
        "feasible": all(feasible for _, feasible in checks),
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
