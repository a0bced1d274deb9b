"""What the page can ask of the study's folder."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Body, Form, Query, UploadFile
from pydantic import BaseModel, ConfigDict

from eegscreen.books import Collection
from eegscreen.cohorts import CohortOptions
from eegscreen.web import uploads
from eegscreen.web.background import in_background
from eegscreen.web.routes import Here
from eegscreen.web.study import Report

router = APIRouter(prefix="/api")

Label = Annotated[str | None, Form(max_length=256)]


class Correction(BaseModel):
    """The arguments of `books.amend`."""

    model_config = ConfigDict(extra="forbid", str_max_length=1024)

    subject: str | None = None
    session: str | None = None
    label: str | None = None
    same_person: bool = False
    exclude: str | None = None
    include: bool = False
    reinstate: bool = False
    values: dict[str, str] | None = None
    confirm: str | None = None
    reject: str | None = None


@router.post("/collect")
async def collect(
    station: Here,
    labels: UploadFile | None = None,
    patient_label: Label = None,
    control_label: Label = None,
    keep: Annotated[str, Form(max_length=1024)] = "",
) -> Report:
    def work() -> Collection:
        options = CohortOptions(patient_label=patient_label, control_label=control_label)
        with uploads.stored([labels] if labels else []) as names:
            sheet, source = next(iter(names.items()), (None, None))
            done = station.collect(sheet, options, keep=keep.split(","), source=source)
        return replace(done, notes=tuple(uploads.with_names(note, names) for note in done.notes))

    return await in_background(lambda: station.study.collect(work))


@router.delete("/collect")
def stop_collecting(station: Here) -> None:
    station.stop_collecting()


@router.get("/study")
async def overview(station: Here, plan: Annotated[int | None, Query(ge=1)] = None) -> Report | None:
    return await in_background(lambda: station.study.overview(plan))


@router.get("/study/reports")
def reports(station: Here) -> Report:
    return station.study.reports()


@router.get("/study/trace")
async def trace(station: Here, file: str) -> Report:
    return await in_background(lambda: station.study.trace(file))


@router.post("/study/amend")
async def amend(station: Here, correction: Correction) -> Report:
    return await in_background(lambda: station.study.amend(**correction.model_dump()))


@router.post("/study/withdraw")
async def withdraw(
    station: Here,
    subject: Annotated[str, Body(min_length=1, max_length=256)],
    confirmed: Annotated[bool, Body()] = False,
) -> Report:
    """Unless it is `confirmed`, this only says what would be removed."""
    return await in_background(lambda: station.study.withdraw(subject, dry_run=not confirmed))
