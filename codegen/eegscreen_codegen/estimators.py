"""Which of scikit-learn's models can be exported."""

from typing import Any

from eegscreen_codegen.errors import CodegenError


def trees_of(model: Any) -> list[Any]:
    """The `tree_` of each of the model's trees. Raises `CodegenError` for any other model."""
    from sklearn import ensemble, tree  # a second's import, which a stored forest does not need

    trees = (
        *(tree.DecisionTreeClassifier, tree.DecisionTreeRegressor),
        *(tree.ExtraTreeClassifier, tree.ExtraTreeRegressor),
    )
    forests = (
        *(ensemble.RandomForestClassifier, ensemble.RandomForestRegressor),
        *(ensemble.ExtraTreesClassifier, ensemble.ExtraTreesRegressor),
    )
    if isinstance(model, type):
        raise CodegenError(f"{model.__name__} is a class. Make a model of it, and fit that first.")
    name = type(model).__name__
    if type(model) not in trees + forests:
        raise CodegenError(f"{name} cannot be exported. {_remedy(model, trees + forests)}")
    members = getattr(model, "estimators_", []) if type(model) in forests else [model]
    if not len(members) or not all(hasattr(member, "tree_") for member in members):
        raise CodegenError(f"This {name} is not fitted. Call its fit() first.")
    for member in members:
        if type(member) not in trees:
            raise CodegenError(f"This {name} holds a {type(member).__name__}, which is no tree.")
    if model.n_outputs_ != 1:
        raise CodegenError(
            f"This {name} has {model.n_outputs_} outputs. Fit and export one model for each."
        )
    fitted = [member.tree_ for member in members]
    if hasattr(model, "classes_") and any(one.value.min() < -1e-9 for one in fitted):
        raise CodegenError(
            f"This {name} has probabilities under 0. Fit it without negative weights."
        )
    return fitted


def _remedy(model: Any, supported: tuple[type, ...]) -> str:
    if isinstance(model, supported):
        base = next(kind for kind in type(model).__mro__ if kind in supported)
        return f"A subclass may predict in its own way. Fit a plain {base.__name__}."
    if hasattr(model, "steps"):
        return "Its other steps would be left out. Export the last, and do the others on the board."
    if hasattr(model, "best_estimator_"):
        return "Export its best_estimator_."
    return f"Give one of scikit-learn's {', '.join(kind.__name__ for kind in supported)}."
