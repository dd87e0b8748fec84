"""Writes test/fixtures/libsvm.json: what LIBSVM, through scikit-learn, answers on small problems.

Run it with any Python that has scikit-learn. Options are spelt as widemargin spells them.
"""

import json
from itertools import combinations, product
from pathlib import Path

import numpy as np
import sklearn
from sklearn import preprocessing, svm
from sklearn.metrics.pairwise import laplacian_kernel

TOLERANCE = 1e-6
ROWS, PROBES, COLUMNS = 72, 8, 6
MODELS = [
    ("SVC", "binary", {"C": 3}),
    ("SVC", "multiclass", {"C": 3}),
    # NuSVC divides by its margin, which magnifies what the tolerance leaves open. A large nu keeps the margin wide.
    ("NuSVC", "binary", {"nu": 0.8}),
    ("NuSVC", "multiclass", {"nu": 0.7}),
    ("SVR", "curve", {"C": 3, "epsilon": 0.2}),
    ("NuSVR", "curve", {"C": 3, "nu": 0.4}),
    ("OneClassSVM", "binary", {"nu": 0.3}),
]
RBF = {"kernel": "rbf", "gamma": 0.2}
KERNELS = [
    RBF,
    {"kernel": "linear"},
    {"kernel": "poly", "gamma": 0.05, "degree": 3, "coef0": 1},
    {"kernel": "sigmoid", "gamma": 0.01, "coef0": -0.5},
    {"kernel": "laplacian", "gamma": 0.2},
]
SCALERS = {
    "none": preprocessing.FunctionTransformer,
    "standard": preprocessing.StandardScaler,
    "minmax": preprocessing.MinMaxScaler,
    "maxabs": preprocessing.MaxAbsScaler,
}


def make_data():
    random = np.random.default_rng(5)
    shape = (ROWS + PROBES, COLUMNS)
    labels = (3 * np.arange(shape[0]) + 1) % 4
    values = random.normal(0.8, 1.3, (4, COLUMNS))[labels] + random.normal(size=shape)
    X = (values * (random.random(shape) < 0.7)).round(2)
    curve = (np.sin(X[:, 0]) + X[:, 1] / 2 + random.normal(0, 0.3, shape[0])).round(2)
    weights = random.uniform(0.3, 2.5, ROWS).round(2) * (np.arange(ROWS) % 11 != 3)
    targets = {"binary": labels[:ROWS] % 2, "multiclass": labels[:ROWS], "curve": curve[:ROWS]}
    return X[:ROWS], X[ROWS:], targets, weights


def solve(estimator, options, X, y, weights, probes):
    """The fitted model, and its decision values on the training rows and on the probes."""
    parameters = {name: value for name, value in options.items() if name not in ("scale", "multiclass", "classWeight")}
    if options.get("kernel") == "laplacian":
        parameters["kernel"] = "precomputed"
        X, probes = (laplacian_kernel(rows, X, options["gamma"]) for rows in (X, probes))
    if estimator.endswith("SVC"):
        parameters["decision_function_shape"] = "ovo"
    model = getattr(svm, estimator)(tol=TOLERANCE, **parameters).fit(X, y, sample_weight=weights)
    decide = getattr(model, "decision_function", model.predict)
    return model, decide(X), decide(probes), model.predict(probes)


def solve_machine(estimator, options, X, y, weights, probes):
    """The objective that LIBSVM prints for a single machine, and its decision values."""
    model, fitted, decisions, _ = solve(estimator, options, X, y, weights, probes)
    v, support = model.dual_coef_[0], model.support_
    objective = v @ (fitted[support] - model.intercept_[0]) / 2
    if estimator == "SVC":
        objective -= np.abs(v).sum()
    if estimator.endswith("SVR"):
        objective += options.get("epsilon", 0) * np.abs(v).sum() - v @ y[support]
    return objective, decisions


def solve_multiclass(estimator, options, X, y, weights, probes):
    classes = np.unique(y)
    if options.get("multiclass") == "ovr":
        machines = [solve_machine(estimator, options, X, y == own, weights, probes) for own in classes]
        decisions = np.column_stack([values for _, values in machines])
        predictions = classes[decisions.argmax(axis=1)]
    else:
        masks = [np.isin(y, pair) for pair in combinations(classes, 2)]
        machines = [solve_machine(estimator, options, X[mask], y[mask], weights[mask], probes) for mask in masks]
        _, _, for_earlier_class, predictions = solve(estimator, options, X, y, weights, probes)
        decisions = -for_earlier_class
    return sum(objective for objective, _ in machines), decisions, predictions


def answer(case, X, probes, y, weights):
    estimator, options = case["estimator"], case["options"]
    weights = weights if case["weighted"] else np.ones(ROWS)
    # scikit-learn's NuSVC ignores class weights, and its support indices go astray when a weight is zero.
    weights = weights * [options.get("classWeight", {}).get(label, 1) for label in y]
    X, y, weights = (values[weights > 0] for values in (X, y, weights))
    scaler = SCALERS[options.get("scale", "none")]().fit(X)
    problem = (estimator, options, scaler.transform(X), y, weights, scaler.transform(probes))
    if case["target"] == "multiclass":
        objective, decisions, predictions = solve_multiclass(*problem)
        case = {**case, "predictions": predictions.tolist()}
    else:
        objective, decisions = solve_machine(*problem)
    return {**case, "objective": float(f"{objective:.10g}"), "decisions": decisions.round(5).ravel().tolist()}


def cases():
    for estimator, target, base in MODELS:
        variants = [*product(KERNELS, [False, True])]
        variants += [({**RBF, "scale": scale}, False) for scale in SCALERS if scale != "none"]
        if estimator.endswith("SVC"):
            variants.append(({**RBF, "classWeight": {0: 1.2, 1: 0.9}}, True))
        if target == "multiclass":
            lopsided = {"nu": 0.3} if "nu" in base else {}
            variants += [({**RBF, **lopsided, "multiclass": "ovr"}, weighted) for weighted in (False, True)]
        else:
            variants += [({"gamma": "scale"}, False), ({"gamma": "auto"}, False)]
        for options, weighted in variants:
            yield {"estimator": estimator, "target": target, "weighted": weighted, "options": {**base, **options}}


def main():
    X, probes, targets, weights = make_data()
    compact = json.JSONEncoder(separators=(",", ":"), default=np.ndarray.tolist).encode
    source = f"scikit-learn {sklearn.__version__}"
    data = compact({"tolerance": TOLERANCE, "X": X, "probes": probes, "targets": targets, "weights": weights})
    lines = ",\n".join(compact(answer(case, X, probes, targets[case["target"]], weights)) for case in cases())
    text = f'{{"source":"{source}",\n"data":{data},\n"cases":[\n{lines}\n]}}\n'
    (Path(__file__).parent.parent / "fixtures" / "libsvm.json").write_text(text)


if __name__ == "__main__":
    main()
