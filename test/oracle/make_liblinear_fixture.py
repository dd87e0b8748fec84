"""Writes test/fixtures/liblinear.json: what LIBLINEAR, through scikit-learn, answers on libsvm.json's data.

Run it with any Python that has scikit-learn. Options are spelt as widemargin spells them.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import sklearn
from make_fixture import ROWS, SCALERS, make_data
from sklearn import svm

PROBLEMS = [
    *(
        ("LinearSVC", target, options)
        for target, options in product(
            ["binary", "multiclass"],
            [{"loss": "squared-hinge"}, {"loss": "hinge"}, {"loss": "squared-hinge", "penalty": "l1"}],
        )
    ),
    *(
        ("LinearSVR", "curve", {"loss": loss, "epsilon": epsilon})
        for loss, epsilon in product(["epsilon-insensitive", "squared-epsilon-insensitive"], [0, 0.2])
    ),
]
VARIANTS = [
    ({"C": 1}, False),
    ({"C": 0.3, "interceptScaling": 5}, True),
    ({"C": 2, "intercept": "none"}, True),
    ({"C": 0.5, "scale": "standard"}, False),
]


def solve_machine(estimator, options, X, y, costs, seed):
    """The weights, the intercept and the primal objective of one machine."""
    squared, l1 = options["loss"].startswith("squared"), options.get("penalty") == "l1"
    scaling = options.get("interceptScaling", 1)
    own = {name: options[name] for name in ("penalty", "epsilon") if name in options}
    model = getattr(svm, estimator)(
        loss=options["loss"].replace("-", "_"),
        fit_intercept="intercept" not in options,
        intercept_scaling=scaling,
        dual=not l1,
        tol=1e-11,
        max_iter=100_000 if l1 else 10_000_000,
        random_state=seed,
        **own,
    ).fit(X, y, sample_weight=costs)
    weights, intercept = model.coef_.ravel(), np.ravel(model.intercept_)[0]
    values = X @ weights + intercept
    errors = np.abs(values - y) - options["epsilon"] if "epsilon" in options else 1 - np.where(y, values, -values)
    penalised = np.append(weights, intercept / scaling)
    penalty = np.abs(penalised).sum() if l1 else penalised @ penalised / 2
    return weights, intercept, penalty + costs @ np.maximum(errors, 0) ** (2 if squared else 1)


def best_machine(*problem):
    """LIBLINEAR's L1 solver sometimes sticks short of the optimum, depending on its order of columns."""
    return min((solve_machine(*problem, seed) for seed in range(4)), key=lambda machine: machine[2])


def answer(case, X, y, weights):
    options = case["options"]
    costs = options["C"] * (weights if case["weighted"] else np.ones(ROWS))
    X, y, costs = (values[costs > 0] for values in (X, y, costs))
    X = SCALERS[options.get("scale", "none")]().fit_transform(X)
    targets = [y == own for own in np.unique(y)] if case["target"] == "multiclass" else [y]
    machines = [best_machine(case["estimator"], options, X, target, costs) for target in targets]
    weights, intercepts, objectives = (np.array(part).round(9) for part in zip(*machines, strict=True))
    return {**case, "objective": objectives.sum().round(9), "weights": weights.ravel(), "intercepts": intercepts}


def main():
    X, _, targets, weights = make_data()
    compact = json.JSONEncoder(separators=(",", ":"), default=np.ndarray.tolist).encode
    cases = (
        {"estimator": estimator, "target": target, "weighted": weighted, "options": {**problem, **variant}}
        for (estimator, target, problem), (variant, weighted) in product(PROBLEMS, VARIANTS)
    )
    lines = ",\n".join(compact(answer(case, X, targets[case["target"]], weights)) for case in cases)
    text = f'{{"source":"scikit-learn {sklearn.__version__}",\n"cases":[\n{lines}\n]}}\n'
    (Path(__file__).parent.parent / "fixtures" / "liblinear.json").write_text(text)


if __name__ == "__main__":
    main()
