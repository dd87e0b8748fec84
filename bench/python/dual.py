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


def has_pairs(y, dual):
    return "epsilon" not in dual and np.unique(y).size > 2


def single_targets(y, dual):
    """t of a model that has one machine."""
    return y if "epsilon" in dual else np.where(y == y.max(), 1.0, -1.0)


def pair_machines(X, y, support, against, kernel):
    """Yields v, its expansions and t on the rows of each pair of classes.

    `against` is vectors x classes: a vector's coefficient in the machine of its own class against each other one.
    A row takes part only in the machines of its own class, so only those are evaluated on it.
    """
    classes = np.arange(against.shape[1])
    of_row = np.unique(y, return_inverse=True)[1]
    members, vectors, of_vector = [np.flatnonzero(of_row == c) for c in classes], X[support], of_row[support]
    v, f = np.zeros((2, y.size, classes.size))
    v[support] = against
    for own, rows in enumerate(members):
        coefficients = np.where(of_vector == own, against.T, (of_vector == classes[:, None]) * against[:, own])
        f[rows] = expansions(X[rows], vectors, coefficients, kernel)
    for a, b in combinations(classes, 2):
        t = np.repeat([-1.0, 1.0], [members[a].size, members[b].size])
        yield *(np.concatenate([values[members[a], b], values[members[b], a]]) for values in (v, f)), t


def against_classes(coefficients, labels):
    """`against` from pairs x vectors. `labels` are the vectors' classes."""
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    against = np.zeros((labels.size, len(members)))
    for v, (a, b) in zip(coefficients, combinations(range(len(members)), 2), strict=True):
        against[members[a], b], against[members[b], a] = v[members[a]], v[members[b]]
    return against


def total_objective(machines, dual):
    return sum(v @ (f / 2 - t) + dual.get("epsilon", 0) * np.abs(v).sum() for v, f, t in machines)


def libsvm_objective(X, y, support, folded, dual):
    """`folded` is scikit-learn's `dual_coef_`, which for many classes leaves out each vector's own class."""
    vectors, labels, kernel = X[support], y[support], kernel_of(X, dual)
    if not has_pairs(y, dual):
        values = expansions(vectors, vectors, folded, kernel)
        return total_objective([(folded[0], values[:, 0], single_targets(y, dual)[support])], dual)
    signs = np.sign(labels[:, None] - np.unique(y))
    against = np.zeros(signs.shape)
    against[signs != 0] = np.abs(folded.T).ravel()
    return total_objective(pair_machines(vectors, labels, np.arange(labels.size), signs * against, kernel), dual)


def machine_optimality(v, f, t, dual, rows=slice(None)):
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
    kernel = kernel_of(X, dual)
    if has_pairs(y, dual):
        machines = list(pair_machines(X, y, support, against_classes(coefficients, y[support]), kernel))
        checks = [machine_optimality(*machine, dual) for machine in machines]
    else:
        values = expansions(X[rows], X[support], coefficients, kernel)[:, 0]
        machines = [(np.bincount(support, coefficients[0], y.size), values, single_targets(y, dual))]
        checks = [machine_optimality(*machines[0], dual, rows)]
    return {
        **({} if sampled else {"objective": total_objective(machines, dual)}),
        "kktViolation": max(violation for violation, _ in checks),
        "feasible": all(feasible for _, feasible in checks),
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
