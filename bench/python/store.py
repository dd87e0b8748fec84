"""Reads the folders of raw arrays that bench/data/store.ts writes."""

from pathlib import Path

import numpy as np
from scipy import sparse

LAYOUTS = {"dense": lambda X: X.toarray() if sparse.issparse(X) else X, "sparse": sparse.csr_matrix}
DTYPES = {"single": "float32", "double": "float64"}


def read_arrays(folder):
    return {file.stem: np.fromfile(file, dtype=file.suffix[1:]) for file in Path(folder).iterdir()}


def read_part(job, part):
    arrays = read_arrays(Path(job["folder"], part))
    shape = tuple(int(size) for size in arrays["shape"])
    if "indptr" in arrays:
        return sparse.csr_matrix((arrays["data"], arrays["indices"], arrays["indptr"]), shape=shape), arrays["y"]
    return arrays["data"].reshape(shape), arrays["y"]


def is_very_sparse(X):
    """Whether a dense copy would be too wasteful to consider."""
    return sparse.issparse(X) and X.nnz < 0.01 * X.shape[0] * X.shape[1]
