"""Measures oneDAL on one job, in a given layout and precision. It fails if scikit-learn did any of the work."""

import json
import logging
import sys
from importlib import metadata

import sklearnex
from peer import build, converter, measure
from store import LAYOUTS, read_part
from timing import peak_megabytes


class Dispatches(logging.Handler):
    """scikit-learn-intelex logs one line for each call, which tells whether oneDAL or scikit-learn took it."""

    def __init__(self):
        super().__init__()
        self.lines = []
        logger = logging.getLogger("sklearnex")
        logger.handlers = [self]
        logger.setLevel(logging.INFO)

    def emit(self, record):
        self.lines.append(record.getMessage())

    def require_onedal(self, methods):
        for line in self.lines:
            if "fallback" in line:
                sys.exit(f"oneDAL did not run. {line}")
        for method in methods:
            if not any(f".{method}: running accelerated version on CPU" in line for line in self.lines):
                sys.exit(f"oneDAL did not run: scikit-learn-intelex logged no accelerated {method}.")


def main(job):
    sklearnex.patch_sklearn(verbose=False)
    dispatches = Dispatches()
    convert = converter(job["layout"], job["precision"])
    (setup,) = job["peer"]

    # Loading its libraries and starting its threads is no part of a fit.
    build(setup).fit(convert(LAYOUTS["sparse"]([[0.0], [1.0]])), [0, 1])
    dispatches.lines.clear()
    idle = peak_megabytes()
    model = build(setup).set_params(**job.get("onedal", {}))
    answer, peak = measure(job, model, convert, *read_part(job, "train"))
    dispatches.require_onedal(["fit", "predict"] if "prediction" in job else ["fit"])
    return {
        **answer,
        **({"peakMB": peak - idle} if peak else {}),
        "version": metadata.version("scikit-learn-intelex"),
        "layout": job["layout"],
        "precision": job["precision"],
    }


if __name__ == "__main__":
    print(json.dumps(main(json.loads(sys.argv[1]))))
