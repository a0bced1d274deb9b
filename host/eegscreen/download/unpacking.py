"""Unpacks a zip archive without trusting it."""

import shutil
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from eegscreen.download.repositories import DownloadError
from eegscreen.errors import InputError

MAX_UNPACKED_BYTES = 50 * 2**30
MAX_MEMBERS = 200_000


def inside(folder: Path, name: str) -> Path:
    """Where `name` belongs in `folder`. A name that would lead out of it is refused."""
    path = PureWindowsPath(name)
    if path.anchor or not path.parts or ".." in path.parts or ":" in name:
        raise DownloadError(
            f'The download holds the unsafe name "{name}", so nothing is unpacked. '
            "Tell the data's publisher."
        )
    return folder.joinpath(*path.parts)


def check_room(folder: Path, size: int) -> None:
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"The download needs {size / 2**20:,.0f} MiB, and the disk of {folder} has "
            f"{free / 2**20:,.0f} MiB free. Make room, or name another folder with --out."
        )


def unpack(archive: Path, folder: Path) -> None:
    """Every member is checked before the first is written. Links are left out."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = [
                (member, inside(folder, member.filename))
                for member in zipped.infolist()
                if not member.filename.endswith(("/", "\\"))
                and not stat.S_ISLNK(member.external_attr >> 16)
            ]
            # zipfile stops reading a member at its stated size, so this bounds what is written.
            size = sum(member.file_size for member, _ in members)
            if size > MAX_UNPACKED_BYTES or len(members) > MAX_MEMBERS:
                raise DownloadError(
                    f"{archive} would unpack to {len(members):,} files of {size / 2**30:,.1f} GiB, "
                    "far more than this cohort holds. Look into it before unpacking it yourself."
                )
            check_room(folder, size)
            for member, target in members:
                target.parent.mkdir(parents=True, exist_ok=True)
                with zipped.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError) as error:
        raise DownloadError(
            f"Cannot unpack {archive}: {error}. Try another zip program."
        ) from error
