"""Times a small fit by scikit-learn in both layouts: the whole call, and the part of it that is LIBSVM's."""

import json
import sys
from statistics import median

from peer import build
from store import LAYOUTS, read_part
from timing import ONCE, time_runs


def measure(job, layout):
    X, y = read_part(job, "train")
    X = LAYOUTS[layout](X)
    model = build(*job["peer"])
    # This method takes input that is already checked, and hands it to LIBSVM.
    name = f"_{layout}_fit"
    solve, inner = getattr(model, name), []
    setattr(model, name, lambda *args, **keywords: inner.extend(time_runs(lambda: solve(*args, **keywords), ONCE)))
    whole = time_runs(lambda: model.fit(X, y), job)
    test_X, test_y = read_part(job, "test")
    score = model.score(LAYOUTS[layout](test_X), test_y)
    return {"layout": layout, "seconds": whole, "libsvmSeconds": inner, "score": score}


def main(job):
    return min((measure(job, layout) for layout in LAYOUTS), key=lambda answer: median(answer["libsvmSeconds"]))


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
