"""The module for a `Forest`, whose trees read integer features as they are."""

from eegscreen_codegen.interpreter import MAX_FEATURE
from eegscreen_codegen.trees import Trees

_CHECK_LENGTH = """\
    if len(x) != {n_features}:
        raise ValueError("{n_features} features are needed")
"""
# These call the score by a second name, `{_}of_ints`, since its first may be "predict".
_PREDICT = """\
CLASSES = (0, 1)
{_}row = array("i", bytes({row_bytes}))


def {_}checked(x):
{check_length}    for feature in range({n_features}):
        value = x[feature]
        if value % 1:
            raise ValueError("whole numbers are needed")
        {_}row[feature] = int(max(-{most}, min({most}, value)))
    return {_}of_ints({_}row)


def predict_into(x, out):
    score = {_}checked(x)
    out[0] = 1000 - score
    out[1] = score
    return int(score > 500)


def predict_proba(x):
    score = {_}checked(x)
    return [(1000 - score) / 1000, score / 1000]


def predict(x):
    return int({_}checked(x) > 500)
"""


def forest_source(trees: Trees, *, n_features: int, name: str, score_only: bool) -> str:
    """The module's text. `name` is that of its function `score`."""
    check_length, prefix = _CHECK_LENGTH.format(n_features=n_features), trees.prefix
    parts = []
    if trees.viper:
        parts.append("import micropython\nfrom array import array\n")
    elif not score_only:
        parts.append("from array import array\n")
    if not score_only:
        sizes = {"n_features": n_features, "row_bytes": 4 * n_features, "most": MAX_FEATURE}
        parts.append(_PREDICT.format(_=prefix, check_length=check_length, **sizes))
    if not trees.viper:
        parts.append(trees.summing(name, mean=True, checks=check_length))
    else:
        parts += [*trees.data(), trees.summing(f"{name}_array", mean=True)]
        if score_only:
            parts.append(f'def {name}(x):\n{check_length}    return {name}_array(array("i", x))\n')
        else:
            parts.append(f"def {name}(x):\n    return {prefix}checked(x)\n")
    if not score_only:
        parts.append(f"{prefix}of_ints = {f'{name}_array' if trees.viper else name}\n")
    return "\n\n".join(parts)
