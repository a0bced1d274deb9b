"""The paper's six experiments, and those that we add to read them by."""

from dataclasses import replace

from eegscreen.studies.stress.people import People
from eegscreen.studies.stress.treatments import Treatment
from eegscreen.studies.stress.validation import Experiment

_TWO = ("controls", "patients")
_TITLES: dict[Treatment, str] = {
    "none": "",
    "exclude": ", stressed people excluded",
    "adjust": ", bands adjusted",
    "balance": ", calm people in equal numbers",
}
_NUMBERED: dict[str, Treatment] = {"3": "none", "4": "exclude", "5": "adjust", "6": "balance"}
_WITH_OWN_CONTROLS: dict[str, Treatment] = {"own_excluded": "exclude", "own_adjusted": "adjust"}


def plan(
    *, main: People, second: People | None, external: People, healthy_in_task: People
) -> dict[str, Experiment]:
    """Numbered keys are the paper's. `main` and `second` have patients as class 1."""
    found = {"1a": Experiment(title="own controls", people=main, class_names=_TWO)}
    patients, names = main.of_class(1), tuple[str, ...](_TWO)
    if second is None:
        found["2"] = Experiment(
            title="own controls, and healthy people under stress as a third class",
            people=main + healthy_in_task.as_class(2),
            class_names=(*_TWO, "healthy, stressed"),
        )
    else:
        names = (*_TWO, "task patients")
        patients += second.of_class(1).as_class(2)
        its_controls = second.of_class(0)
        new = [subject not in main.subjects for subject in its_controls.subjects]
        found["1b"] = Experiment(title="the task cohort alone", people=second, class_names=_TWO)
        found["2"] = Experiment(
            title="both cohorts, with their controls",
            people=main.of_class(0) + its_controls[new] + patients,
            class_names=names,
        )
    mixed = external.as_class(0) + patients
    for key, treatment in _NUMBERED.items():
        title = f"external controls{_TITLES[treatment]}"
        found[key] = Experiment(title=title, people=mixed, class_names=names, treatment=treatment)
    found["cohort_baseline"] = Experiment(
        title="no patients: own controls against external controls",
        people=external.as_class(0) + main.of_class(0).as_class(1),
        class_names=("external controls", "own controls"),
    )
    for key, treatment in _WITH_OWN_CONTROLS.items():
        title = f"own controls{_TITLES[treatment]}"
        found[key] = replace(found["1a"], title=title, treatment=treatment)
    return found
