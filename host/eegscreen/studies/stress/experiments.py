"""The paper's six experiments, and those that we add to read them by."""

from eegscreen.studies.stress.people import People
from eegscreen.studies.stress.validation import Experiment

_TWO = ("controls", "patients")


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
            people=main.of_class(0) + (its_controls[new] if new else its_controls) + patients,
            class_names=names,
        )
    mixed = external.as_class(0) + patients
    return found | {
        "3": Experiment(title="external controls", people=mixed, class_names=names),
        "4": Experiment(
            title="external controls, stressed people excluded",
            people=mixed,
            class_names=names,
            treatment="exclude",
        ),
        "5": Experiment(
            title="external controls, bands adjusted",
            people=mixed,
            class_names=names,
            treatment="adjust",
        ),
        "6": Experiment(
            title="external controls, calm people in equal numbers",
            people=mixed,
            class_names=names,
            treatment="balance",
        ),
        "cohort_baseline": Experiment(
            title="no patients: own controls against external controls",
            people=external.as_class(0) + main.of_class(0).as_class(1),
            class_names=("external controls", "own controls"),
        ),
        "own_excluded": Experiment(
            title="own controls, stressed people excluded",
            people=main,
            class_names=_TWO,
            treatment="exclude",
        ),
        "own_adjusted": Experiment(
            title="own controls, bands adjusted", people=main, class_names=_TWO, treatment="adjust"
        ),
    }
