"""Writes test/fixtures/selection.json: scikit-learn's folds, scores, grid search and metrics on libsvm.json's data.

Run it with any Python that has scikit-learn. Options are spelt as widemargin spells them.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np
import sklearn
from make_fixture import ROWS, make_data
from sklearn import metrics, svm
from sklearn import model_selection as selection
from sklearn.kernel_ridge import KernelRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

SHARED = {"gamma": 0.2, "scale": "standard"}
ESTIMATORS = {
    "SVC": ({"C": 3}, partial(svm.SVC, C=3, gamma=0.2, tol=1e-9)),
    "SVR": ({"C": 3, "epsilon": 0.2}, partial(svm.SVR, C=3, epsilon=0.2, gamma=0.2, tol=1e-9)),
    "LSSVR": ({"C": 4, "intercept": "none"}, partial(KernelRidge, alpha=0.25, kernel="rbf", gamma=0.2)),
    "OneClassSVM": ({"nu": 0.3}, partial(svm.OneClassSVM, nu=0.3, gamma=0.2, tol=1e-9)),
}
OTHER_SCORERS = {
    "neg-mean-pinball-loss": metrics.make_scorer(metrics.mean_pinball_loss, greater_is_better=False),
    "d2-pinball-score": metrics.make_scorer(metrics.d2_pinball_score),
}
BINARY = ["accuracy", "balanced-accuracy", "f1", "roc-auc"]
MULTICLASS = ["accuracy", "balanced-accuracy", "f1-macro", "f1-weighted"]
CURVE = ["r2", "neg-mean-squared-error", "neg-root-mean-squared-error", "neg-mean-absolute-error", *OTHER_SCORERS]
# No two groups have the same size, so the order of ties does not matter.
GROUPS = np.random.default_rng(1).permutation(np.repeat(np.arange(7), [4, 6, 8, 10, 12, 15, 17]))
FOLD_NUMBERS = np.arange(ROWS) % 5 * 2 - (np.arange(ROWS) % 5 == 0)


def splitters(X):
    """Our options and scikit-learn's splitter, by name."""
    drawn = selection.ShuffleSplit(3, test_size=0.4, train_size=0.5, random_state=0)
    return {
        "stratified": ({"folds": 5, "shuffle": False}, selection.StratifiedKFold(5)),
        "plain": ({"folds": 5, "shuffle": False, "stratify": False}, selection.KFold(5)),
        "grouped": ({"folds": 3, "groups": GROUPS, "stratify": False}, selection.GroupKFold(3)),
        "leave-one-out": ({"folds": "leave-one-out"}, selection.LeaveOneOut()),
        "time-ordered": ({"folds": 4, "timeOrdered": True}, selection.TimeSeriesSplit(4)),
        "numbered": ({"folds": FOLD_NUMBERS}, selection.PredefinedSplit(FOLD_NUMBERS)),
        "listed": ({"folds": [{"train": train, "test": test} for train, test in drawn.split(X)]}, drawn),
    }


def validation(estimator, target, scorings, kind, X, y):
    options, create = ESTIMATORS[estimator]
    fold_options, splitter = splitters(X)[kind]
    folds = list(splitter.split(X, y, GROUPS if kind == "grouped" else None))
    scorers = {name: OTHER_SCORERS.get(name, name.replace("-", "_")) for name in scorings}
    pipeline = make_pipeline(StandardScaler(), create())
    found = selection.cross_validate(pipeline, X, y, cv=folds, scoring=scorers, return_estimator=True)
    answers = sorted(
        (row, fold, prediction)
        for fold, ((_, test), model) in enumerate(zip(folds, found["estimator"], strict=True))
        for row, prediction in zip(test, model.predict(X[test]).round(8), strict=True)
    )
    return {
        "title": f"{estimator} on {target}, {kind}",
        "estimator": estimator,
        "options": {**options, **SHARED},
        "target": target,
        "foldOptions": fold_options,
        "scores": {name: found[f"test_{name}"].round(9) for name in scorings},
        **dict(zip(["rows", "folds", "predictions"], map(np.array, zip(*answers, strict=True)), strict=True)),
    }


def validations(X, targets):
    yield from (validation("SVC", "binary", BINARY, kind, X, targets["binary"]) for kind in ["stratified", "listed"])
    yield validation("SVC", "binary", ["accuracy"], "leave-one-out", X, targets["binary"])
    for kind in ["stratified", "plain", "grouped", "numbered"]:
        yield validation("SVC", "multiclass", MULTICLASS, kind, X, targets["multiclass"])
    yield from (validation("SVR", "curve", CURVE, kind, X, targets["curve"]) for kind in ["plain", "time-ordered"])
    yield validation("LSSVR", "curve", ["neg-mean-squared-error"], "leave-one-out", X, targets["curve"])
    yield validation("OneClassSVM", "signs", BINARY, "plain", X, 2 * targets["binary"] - 1)


def grid_search(X, y, probes):
    space = {"C": [0.1, 1, 10], "gamma": [0.01, 0.1, 1]}
    pipeline = make_pipeline(StandardScaler(), svm.SVR(tol=1e-9))
    found = selection.GridSearchCV(pipeline, {f"svr__{name}": values for name, values in space.items()}).fit(X, y)
    return {
        "space": space,
        "scores": found.cv_results_["mean_test_score"].round(9),
        "best": {name: found.best_params_[f"svr__{name}"] for name in space},
        "predictions": found.predict(probes).round(8),
    }


def metric_cases(targets, weights):
    """The inputs by name, and for each case a metric, the names of its two inputs, its options and its two values."""
    random = np.random.default_rng(2)
    counts = (
        random.multinomial(16, [0.25] * 4, ROWS)
        + 16 * np.eye(4)[targets["multiclass"]] * (np.arange(ROWS) % 3 == 0)[:, None]
    )
    shares = counts / counts.sum(axis=1, keepdims=True)
    uneven = np.where(np.arange(ROWS) % 7 == 0, 0, targets["multiclass"])
    inputs = {
        **targets,
        "uneven": uneven,
        "guess": np.where(random.random(ROWS) < 0.6, uneven, random.integers(1, 6, ROWS)),
        "bits": np.where(random.random(ROWS) < 0.7, targets["binary"], 1),
        "tied": (targets["binary"] + random.normal(size=ROWS)).round(),
        "chances": np.clip(0.3 * targets["binary"] + random.random(ROWS), 0.125, 1).round(1),
        "shares": shares,
        "noisy": (targets["curve"] + random.normal(0.1, 0.5, ROWS)).round(2),
    }
    inputs |= {"binary + 1": inputs["binary"] + 1, "bits + 1": inputs["bits"] + 1}
    cases = [
        ("accuracyScore", metrics.accuracy_score, "uneven", "guess", {}),
        ("balancedAccuracyScore", metrics.balanced_accuracy_score, "uneven", "guess", {}),
        ("f1Score", metrics.f1_score, "binary", "bits", {}),
        ("f1Score", metrics.f1_score, "binary + 1", "bits + 1", {}),
        ("f1Score", partial(metrics.f1_score, pos_label=0), "binary", "bits", {"posLabel": 0}),
        *(
            ("f1Score", partial(metrics.f1_score, average=average), "uneven", "guess", {"average": average})
            for average in ["macro", "micro", "weighted"]
        ),
        ("confusionMatrix", metrics.confusion_matrix, "uneven", "guess", {}),
        ("confusionMatrix", partial(metrics.confusion_matrix, labels=[3, 0]), "uneven", "guess", {"labels": [3, 0]}),
        ("rocAucScore", metrics.roc_auc_score, "binary", "tied", {}),
        ("rocAucScore", partial(metrics.roc_auc_score, multi_class="ovr"), "multiclass", "shares", {}),
        ("logLoss", metrics.log_loss, "binary", "chances", {}),
        ("logLoss", metrics.log_loss, "multiclass", "shares", {}),
        ("meanSquaredError", metrics.mean_squared_error, "curve", "noisy", {}),
        ("meanAbsoluteError", metrics.mean_absolute_error, "curve", "noisy", {}),
        ("r2Score", metrics.r2_score, "curve", "noisy", {}),
        ("meanPinballLoss", partial(metrics.mean_pinball_loss, alpha=0.9), "curve", "noisy", {"alpha": 0.9}),
    ]
    answers = [
        {
            "metric": name,
            "inputs": [actual, predicted],
            "options": options,
            "plain": metric(inputs[actual], inputs[predicted]),
            "weighted": metric(inputs[actual], inputs[predicted], sample_weight=weights),
        }
        for name, metric, actual, predicted, options in cases
    ]
    return {name: values.ravel() for name, values in inputs.items()}, answers


def main():
    X, probes, targets, weights = make_data()
    compact = json.JSONEncoder(separators=(",", ":"), default=np.ndarray.tolist).encode
    inputs, answers = metric_cases(targets, weights)
    parts = {
        "source": compact(f"scikit-learn {sklearn.__version__}"),
        "validations": "[\n" + ",\n".join(map(compact, validations(X, targets))) + "\n]",
        "search": compact(grid_search(X, targets["curve"], probes)),
        "inputs": compact(inputs),
        "metrics": "[\n" + ",\n".join(map(compact, answers)) + "\n]",
    }
    text = "{" + ",\n".join(f'"{name}":{part}' for name, part in parts.items()) + "}\n"
    (Path(__file__).parent.parent / "fixtures" / "selection.json").write_text(text)


if __name__ == "__main__":
    main()
