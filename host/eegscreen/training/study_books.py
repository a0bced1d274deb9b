"""What the books of a study's folder add to its cohort: who is missing, and what is in doubt."""

from dataclasses import dataclass

from eegscreen.books import Books, is_study, read_books
from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning


@dataclass(frozen=True, kw_only=True)
class FromBooks:
    left_out: dict[str, int]  # people who are not in the cohort: `withdrawn` and `excluded`
    warnings: list[dict[str, str]]  # a model keeps these, so they name nobody
    notes: list[str]


def books_of(cohort: Cohort) -> FromBooks:
    """Raises `InputError` for a table of the user's own that lists someone who has withdrawn."""
    problems, left_out = list(cohort.problems), {}
    if cohort.layout == "manifest" and is_study(cohort.path.parent):
        books = read_books(cohort.path.parent)
        _refuse_withdrawn(cohort, books)
        problems = [(problem.code, problem.message) for problem in books.problems]
        listed = {session.subject for session in books.sessions if not session.withdrawn}
        in_use = {session.subject for session in books.sessions if not session.excluded}
        left_out = {"withdrawn": books.withdrawn, "excluded": len(listed - in_use)}
    message = (
        f"The study's folder had open problems ({', '.join(sorted(dict(problems)))}), so someone "
        "may have the wrong label, or none. Settle them as `eegscreen overview` says, and run "
        "this again."
    )
    return FromBooks(
        left_out=left_out,
        warnings=[warning("open_problems", message)] if problems else [],
        notes=[f"Open problem {code}: {text}" for code, text in problems],
    )


def _refuse_withdrawn(cohort: Cohort, books: Books) -> None:
    withdrawn = {session.path.resolve() for session in books.sessions if session.withdrawn}
    for entry in cohort.entries if withdrawn else ():
        if entry.path.resolve() in withdrawn:
            raise InputError(
                f"{cohort.path} lists {entry.path.name}, whose person has withdrawn from the "
                "study. Delete their rows, or name the study's folder."
            )
