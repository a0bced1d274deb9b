"""The books of a site's own study: who was recorded, with which label, and with whose consent.

What the kits recorded never changes. What the team said is kept beside it, with its source and
date. The manifest and the problems are derived from those two.

    done = collect(kit, Path("study"), labels=Path("sheet.csv"), keep=["medication"])
    for problem in done.problems:
        print(problem.message)
"""

from eegscreen.books.amending import amend
from eegscreen.books.collecting import collect
from eegscreen.books.contents import is_study
from eegscreen.books.ledger import read_books
from eegscreen.books.recording import Destination, Saved, plan_recording, save_recording
from eegscreen.books.report import Collection
from eegscreen.books.types import Books, Problem, Session
from eegscreen.books.withdrawal import Withdrawal, withdraw

__all__ = [
    "Books",
    "Collection",
    "Destination",
    "Problem",
    "Saved",
    "Session",
    "Withdrawal",
    "amend",
    "collect",
    "is_study",
    "plan_recording",
    "read_books",
    "save_recording",
    "withdraw",
]
