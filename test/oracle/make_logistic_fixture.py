"""Records scikit-learn's logistic regressions in test/fixtures/logistic.json."""

import json
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

# Twenty classes reach the tiled products and the sampled Hessian.
CASES = [
    (2, 1, True, None),
    (2, 50, False, "balanced"),
    (3, 1, True, "balanced"),
    (7, 5, False, None),
    (20, 30, True, None),
]

random = np.random.default_rng(0)
X = np.round(random.normal(0.5, 1, (210, 13)) * (random.random((210, 13)) < 0.6), 1)
weights = np.round(random.uniform(0.5, 2, 210), 1)
cases = []
for classes, C, intercept, class_weight in CASES:
    scores = (X - 0.3) @ random.normal(size=(13, classes)) + random.gumbel(size=(210, classes))
    y = np.concatenate([np.arange(classes), scores.argmax(axis=1)[classes:]])
    model = LogisticRegression(
        C=C, fit_intercept=intercept, class_weight=class_weight, solver="newton-cholesky", tol=1e-12
    )
    model.fit(X, y, sample_weight=weights)
    options = {"C": C, "intercept": "free" if intercept else "none"}
    cases.append(
        {
            "classes": classes,
            "options": options | ({"classWeight": class_weight} if class_weight else {}),
            "y": y.tolist(),
            "decisions": model.decision_function(X[:5]).ravel().round(9).tolist(),
            "probabilities": model.predict_proba(X[:5]).ravel().round(9).tolist(),
        }
    )
record = {"X": X.tolist(), "weights": weights.tolist(), "cases": cases}
(Path(__file__).parent.parent / "fixtures" / "logistic.json").write_text(
    json.dumps(record, separators=(",", ":")) + "\n"
)
