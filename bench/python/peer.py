"""Times a peer's fastest way to our answer, among a job's set-ups, their ladders and the layouts."""

import json
import os
import sys
import warnings
from contextlib import contextmanager, nullcontext
from importlib import import_module, metadata
from statistics import median
from threading import Timer

import dual
import numpy as np
import primal
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from store import DTYPES, LAYOUTS, is_very_sparse, read_part
from timing import ONCE, peak_megabytes, time_runs

FIRST_PROBE_ROWS = 250
DECISIVE_PROBE_SECONDS = 0.4
PROBE_REPEATS = {"runs": 3, "longRunSeconds": 0.05}
# Higher rungs only take longer, so a ladder is left once it is this many times slower than the best set-up so far.
HOPELESS_RATIO = 2


def build(setup, rung=None):
    """`rung` is the value of the ladder's parameter, which belongs to the first step."""

    def construct(path, parameters):
        module, name = path.rsplit(".", 1)
        return getattr(import_module(module if module == "multicore" else f"sklearn.{module}"), name)(**parameters)

    estimators = [construct(*step) for step in setup["steps"]]
    if rung is not None:
        estimators[0].set_params(**{setup["ladder"]["parameter"]: rung})
    return make_pipeline(*estimators) if len(estimators) > 1 else estimators[0]


def converter(layout, precision):
    return lambda X: LAYOUTS[layout](X).astype(DTYPES[precision], copy=False)


def faster_layout(model, precision, X, y):
    """Times both layouts on a growing sample of the rows, so that the slower is never run on a long fit."""
    if is_very_sparse(X):
        return "sparse"

    def probe(layout, rows):
        sample, targets = converter(layout, precision)(X[rows]), y[rows]
        return min(time_runs(lambda: model.fit(sample, targets), PROBE_REPEATS))

    order = np.random.default_rng(0).permutation(y.size)
    count = FIRST_PROBE_ROWS
    while True:
        seconds = {layout: probe(layout, np.sort(order[:count])) for layout in LAYOUTS}
        # The first round also pays for the peer's start-up, so it decides nothing.
        if count > FIRST_PROBE_ROWS and (count >= y.size or max(seconds.values()) > DECISIVE_PROBE_SECONDS):
            return min(seconds, key=seconds.get)
        count *= 2


def time_call(job, model, X, y):
    """The call's measurement, and the accuracy if the call tells it, since LIBSVM takes long to predict again."""
    method, rows = job["call"]["method"], job["call"].get("rows", y.size)
    work, results = model.predict if method == "predict" else model.predict_proba, []
    leading = X[:rows]
    call = {"rows": rows, "seconds": time_runs(lambda: results.append(work(leading)), job["callRepeats"])}
    if method == "predictProba":
        call["logLoss"] = log_loss(y[:rows], results[0], labels=model.classes_)
    tells_score = method == "predict" and rows == y.size
    return {"call": call, **({"score": float(np.mean(results[0] == y))} if tells_score else {})}


def measure(job, model, convert, X, y, cap=None):
    """The answer, and the peak megabytes of the process after the fits. `convert` puts rows as the peer wants them."""
    rows = convert(X)
    if hasattr(model, "load"):
        model.load(rows, y)
    with cap or nullcontext():
        answer = {"seconds": time_runs(lambda: model.fit(rows, y), job)}
    peak = peak_megabytes()
    if "prediction" in job:
        leading = rows[: job["prediction"]["rows"]]
        answer["predictSeconds"] = time_runs(lambda: model.predict(leading), job["prediction"])
    test_X, test_y = read_part(job, "test")
    if "call" in job:
        answer |= time_call(job, model, convert(test_X), test_y)
    if "score" not in answer:
        answer["score"] = float(model.score(convert(test_X), test_y))
    if "dual" in job:
        folded = LAYOUTS["dense"](model.dual_coef_).astype(float)
        answer["objective"] = dual.libsvm_objective(X, y, model.support_, folded, job["dual"])
    if "primal" in job:
        answer["objective"] = primal.objective(X, y, model.coef_, model.intercept_, job["primal"])
    return answer, peak


def reaches(answer, goal):
    return answer["score"] >= goal["leastScore"] and (
        "objective" not in goal or abs(answer["objective"] / goal["objective"] - 1) <= goal["objectiveTolerance"]
    )


@contextmanager
def capped(job, description):
    """At the job's cap, prints the cap as the answer and ends the process, since a fit cannot be interrupted."""
    cap = job.get("peerCapSeconds")

    def give_up():
        print(json.dumps({**description, "seconds": [cap], "capped": True}), flush=True)
        os._exit(0)

    timer = Timer(cap, give_up)
    timer.daemon = True
    timer.start()
    yield
    timer.cancel()


def climb(job, setup, X, y, hopeless_seconds):
    """The answer at the first rung that reaches the goal, or else at the last one tried."""
    precision = setup.get("precision", "double")
    ladder = setup.get("ladder", {"values": [None]})

    def attempt(rung, layout, repeats):
        name = setup["name"] if rung is None else f"{setup['name']}, {ladder['parameter']} {rung:g}"
        description = {"setup": name, "layout": layout, "version": metadata.version(job["package"])}
        if precision == "single":
            description["precision"] = precision
        model, convert = build(setup, rung), converter(layout, precision)
        return description | measure(job | repeats, model, convert, X, y, capped(job, description))[0]

    def layout_at(rung):
        return setup.get("layout") or faster_layout(build(setup, rung), precision, X, y)

    first, *_ = rungs = ladder["values"]
    layout = layout_at(first)
    if len(rungs) == 1:
        return attempt(first, layout, {})
    for rung in rungs:
        answer = attempt(rung, layout, ONCE)
        if reaches(answer, job["goal"]):
            best_layout = layout_at(rung)
            is_final = best_layout == layout and answer["seconds"][0] > job["longRunSeconds"]
            if is_final:
                return answer
            repeated = attempt(rung, best_layout, {})
            return repeated if reaches(repeated, job["goal"]) else attempt(rung, layout, {})
        if answer["seconds"][0] > hopeless_seconds:
            break
    return answer


def main(job):
    # A probe can have fewer rows than Nystroem has components.
    warnings.filterwarnings("ignore", "n_components > n_samples")
    # Its successor calibrates in another way, so LIBSVM's own probabilities remain the peer.
    warnings.filterwarnings("ignore", "The `probability` parameter was deprecated")
    X, y = read_part(job, "train")
    best = None
    for setup in job["peer"]:
        has_right = best and reaches(best, job["goal"])
        answer = climb(job, setup, X, y, HOPELESS_RATIO * median(best["seconds"]) if has_right else np.inf)
        if not has_right or (reaches(answer, job["goal"]) and median(answer["seconds"]) < median(best["seconds"])):
            best = answer
    return best


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
