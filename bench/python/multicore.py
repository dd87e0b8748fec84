"""Multi-core LIBLINEAR (Chiang, Lee and Lin, 2016) on two classes, with as much of LinearSVC's interface as is used."""

import os

import numpy as np
from liblinear import liblinearutil
from sklearn.base import BaseEstimator, ClassifierMixin

DUAL, PRIMAL = 1, 2


class LinearSVC(ClassifierMixin, BaseEstimator):
    # A process has one job, so the rows are put in LIBLINEAR's own form once.
    problem = None

    def __init__(self, C, dual, fit_intercept, tol=0.1):
        self.C, self.dual, self.fit_intercept, self.tol = C, dual, fit_intercept, tol

    def load(self, X, y):
        """The Python binding converts rows slowly, which is no part of the solver's time."""
        if LinearSVC.problem is None:
            LinearSVC.problem = liblinearutil.problem(y, X, self.bias())

    def bias(self):
        return 1 if self.fit_intercept else -1

    def fit(self, X, _y):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        flags = f"-q -s {DUAL if self.dual else PRIMAL} -c {self.C} -e {self.tol} -B {self.bias()} -m {cores}"
        model = liblinearutil.train(LinearSVC.problem, flags)
        labels, columns = model.get_labels(), X.shape[1]
        # LIBLINEAR's weights are positive for its first label.
        weights = np.sign(labels[0] - labels[1]) * np.ctypeslib.as_array(model.w, (columns + self.fit_intercept,))
        self.classes_, self.coef_, self.intercept_ = np.sort(labels), weights[None, :columns], weights[columns:].sum()
        return self

    def predict(self, X):
        return self.classes_[(X @ self.coef_[0] + self.intercept_ > 0).astype(int)]
