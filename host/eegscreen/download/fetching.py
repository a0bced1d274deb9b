"""Downloads a record's files, and puts them in place only when all are whole."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import requests
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

from eegscreen.atomic import check_output_folder, staged_folder
from eegscreen.cohorts import aszed, by_name
from eegscreen.download.repositories import DownloadError, RemoteFile, list_record, network_error
from eegscreen.download.transfer import fetch_file
from eegscreen.download.unpacking import check_room, inside, unpack
from eegscreen.errors import InputError

_COHORTS = {
    "aszed": (aszed.DOI, aszed.LICENCE, aszed.CITATION),
    "warsaw": (by_name.WARSAW_DOI, by_name.WARSAW_LICENCE, by_name.WARSAW_CITATION),
}
_RESOLVER = "https://doi.org"
_RECEIPT = "eegscreen-download.json"
_RECEIPT_FORMAT = 1
_UNFINISHED = ".eegscreen-unfinished"


@dataclass(frozen=True, kw_only=True)
class Download:
    name: str
    folder: Path
    doi: str
    licence: str
    citation: str
    files: int
    fetched: bool
    """False if the folder had it all already."""


def download_cohort(
    name: str, folder: Path | None = None, *, resolver: str | None = None
) -> Download:
    """Fetch "aszed" or "warsaw" into `folder`, by default one of that name.

    `name` is the cohort's. `resolver` is an address that stands in for doi.org, as does the
    variable EEGSCREEN_DOI_RESOLVER. Returns where the files are, with the licence and citation.
    """
    if name.lower() not in _COHORTS:
        raise InputError(
            f'There is no cohort "{name}" to download. Choose {" or ".join(_COHORTS)}.'
        )
    name = name.lower()
    folder = Path(folder or name)
    doi, licence, citation = _COHORTS[name]
    check_output_folder(folder, marker=_RECEIPT)
    found = _earlier_download(folder, doi)
    if found is None:
        listing = list_record(
            doi, resolver or os.environ.get("EEGSCREEN_DOI_RESOLVER") or _RESOLVER
        )
        licence = listing.licence or f"{licence}, as reported by others; check the record's page"
        count = _place(_fetch(listing.files, folder, doi), folder, doi, licence)
    else:
        licence, count = found
    return Download(
        name=name,
        folder=folder,
        doi=doi,
        licence=licence,
        citation=citation,
        files=count,
        fetched=found is None,
    )


def _earlier_download(folder: Path, doi: str) -> tuple[str, int] | None:
    """The licence and the number of files, if each file is still there at its size."""
    try:
        receipt = json.loads((folder / _RECEIPT).read_text(encoding="utf-8"))
        if receipt["format"] > _RECEIPT_FORMAT:
            raise InputError(f"{folder} was downloaded by a newer eegscreen. Upgrade this one.")
        if receipt["doi"] != doi:
            raise InputError(f"{folder} holds another cohort. Name a new folder with --out.")
        sizes = receipt["sizes"]
        whole = all((folder / name).stat().st_size == size for name, size in sizes.items())
        return (receipt["licence"], len(sizes)) if whole else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _fetch(files: tuple[RemoteFile, ...], folder: Path, doi: str) -> list[Path]:
    """Into a hidden folder, where a later attempt finds all that has arrived."""
    targets = [inside(folder / _UNFINISHED, file.name) for file in files]
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), DownloadColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    sizes = [file.size for file in files]
    try:
        (folder / _UNFINISHED).mkdir(parents=True, exist_ok=True)
        held = sum(path.stat().st_size for path in (folder / _UNFINISHED).iterdir())
        check_room(folder, sum(sizes) - held)
        with progress:
            task, done = progress.add_task("Downloading", total=sum(sizes) or None), 0

            def show(arrived: int) -> None:
                progress.update(task, completed=done + arrived)

            for file, target in zip(files, targets, strict=True):
                if not fetch_file(file.url, target, file.checksum, file.size, show):
                    raise DownloadError(
                        f"{file.name} arrived with the wrong checksum and was discarded. Try again."
                    )
                done += file.size
    except requests.RequestException as error:
        raise network_error(doi, error) from error
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. Name another folder with --out."
        ) from error
    return targets


def _place(fetched: list[Path], folder: Path, doi: str, licence: str) -> int:
    with staged_folder(folder, marker=_RECEIPT) as draft:
        for file in fetched:
            if file.suffix.lower() == ".zip":
                unpack(file, draft)
            else:
                shutil.copyfile(file, draft / file.name)
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        sizes = {path.relative_to(draft).as_posix(): path.stat().st_size for path in files}
        receipt = {"format": _RECEIPT_FORMAT, "doi": doi, "licence": licence, "sizes": sizes}
        (draft / _RECEIPT).write_text(json.dumps(receipt, indent=1), encoding="utf-8")
    shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)
    return len(sizes)
