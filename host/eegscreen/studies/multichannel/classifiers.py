"""The paper's four classifiers, each behind a scaler that is fitted with it."""

from collections import defaultdict

from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegscreen.studies.figures import ranked
from eegscreen.studies.multichannel.features import describe_features
from eegscreen.studies.protocol import Floats, Ints

TREES = 300
PRIMARY = "Random Forest"


def forest(trees: int, seed: int) -> Pipeline:
    classifier = RandomForestClassifier(trees, max_depth=20, min_samples_split=5, random_state=seed)
    return make_pipeline(StandardScaler(), classifier)


def other_classifiers(trees: int | None, seed: int) -> dict[str, Pipeline]:
    classifiers = {
        "logistic regression": LogisticRegression(max_iter=1000),
        "gradient boosting": GradientBoostingClassifier(
            n_estimators=trees or 100, random_state=seed
        ),
        "SVM": CalibratedClassifierCV(SVC(), cv=3, ensemble=False),
    }
    return {name: make_pipeline(StandardScaler(), model) for name, model in classifiers.items()}


def importances(model: Pipeline, features: Floats, labels: Ints) -> dict[str, dict[str, float]]:
    """Mean decrease in impurity of a forest fitted on everyone, ranked three ways.

    A pair's importance is shared between its two channels.
    """
    values = model.fit(features, labels)[-1].feature_importances_
    totals: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for feature, value in zip(describe_features(), values.tolist(), strict=True):
        totals["features"][feature.name] = value
        totals["families"][feature.family] += value
        for channel in feature.channels:
            totals["channels"][channel] += value / len(feature.channels)
    return {kind: ranked(total, top=20) for kind, total in totals.items()}
