"""Puts a bundle's files on a board so that, wherever that is cut off, the old or the new one works.

The new bundle is copied, hashed and self-tested in a folder of its own. Two renames then swap it
in, and main.py falls back on the old folder if the power fails between them.
"""

from dataclasses import dataclass
from itertools import count
from posixpath import dirname

from eegscreen.deploy.bundle import FOLDER, MAIN, Bundle
from eegscreen.deploy.remote import Remote
from eegscreen.errors import KitError
from eegscreen.kit.startup import KEEPING_FILES
from eegscreen.progress import track

_LIVE, _NEW, _OLD = f"/{FOLDER}", f"/{FOLDER}.new", f"/{FOLDER}.old"
_MAIN, _BOOT = f"/{MAIN}", "/boot.py"
_SPARE_BLOCKS = 12  # folders, the settings, and what littlefs needs to move things


@dataclass(frozen=True, kw_only=True)
class Switched:
    """Where the board's own programs went, if they were in the way."""

    main: str | None
    boot: str | None

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.main:
            notes.append(f"The board had a main.py of its own, which is now {self.main}.")
        if self.boot:
            notes.append(
                f"The board's boot.py failed or never ended, so that the kit could not have "
                f"started. It is now {self.boot}."
            )
        return tuple(notes)


def stage(remote: Remote, bundle: Bundle) -> None:
    """Copy the bundle beside the one that runs, and have it test itself there."""
    remote.remove(_NEW)
    if remote.exists(_LIVE):
        remote.remove(_OLD)
    _check_room(remote, bundle)
    files = {
        _NEW + path.removeprefix(FOLDER): content
        for path, content in bundle.files.items()
        if path != MAIN
    }
    for folder in sorted({dirname(_NEW), *map(dirname, files)}):
        remote.make_folder(folder)
    for path in track(files, "Copying"):
        remote.write(path, files[path])
    # If boot.py had to be interrupted, what was imported before is still loaded.
    remote.run("[sys.modules.pop(n) for n in list(sys.modules) if n.startswith('eegscreen')]")
    remote.run(f"sys.path.insert(0, {_NEW!r})")
    remote.run("from eegscreen_device import selftest\npassed = selftest.check()")
    if remote.evaluate("passed") is not True:
        raise KitError(
            f"The new bundle failed its self-test on the board at {remote.port}, so the kit keeps "
            f"what it had. Try another board, or install MicroPython again with {KEEPING_FILES}."
        )


def switch(remote: Remote, bundle: Bundle) -> Switched:
    """Make the staged bundle the one that runs."""
    if remote.exists(_LIVE):
        remote.rename(_LIVE, _OLD)
    remote.rename(_NEW, _LIVE)
    main, kept_main, kept_boot = remote.read(_MAIN), None, None
    if main and b"eegscreen_device" not in main:
        kept_main = _free_name(remote, "main")
        remote.replace(kept_main, main)
    remote.replace(_MAIN, bundle.files[MAIN])
    if remote.boot_is_stuck and _has_code(remote.read(_BOOT)):
        kept_boot = _free_name(remote, "boot")
        remote.rename(_BOOT, kept_boot)
    return Switched(main=kept_main, boot=kept_boot)


def switch_back(remote: Remote, switched: Switched) -> bool:
    """Undo `switch`, but for boot.py. Returns whether there was an earlier bundle."""
    had_bundle = remote.exists(_OLD)
    if switched.main:
        remote.rename(switched.main, _MAIN)
    elif not had_bundle:
        remote.remove(_MAIN)
    remote.rename(_LIVE, _NEW)
    if had_bundle:
        remote.rename(_OLD, _LIVE)
    remote.remove(_NEW)
    return had_bundle


def _check_room(remote: Remote, bundle: Bundle) -> None:
    block, _, _, free, *_ = remote.evaluate("tuple(os.statvfs('/'))")
    needed = _SPARE_BLOCKS + sum(-(-len(content) // block) for content in bundle.files.values())
    if free < needed:
        remedy = "Remove files that are not the kit's with `mpremote rm`."
        if remote.evaluate("exists('/signals') and bool(os.listdir('/signals'))"):
            remedy = "Fetch its signals with `eegscreen collect --out DIR`, which frees their room."
        raise KitError(
            f"The board at {remote.port} has {free * block // 1000} kB free, and deploying needs "
            f"{needed * block // 1000} kB. {remedy}"
        )


def _free_name(remote: Remote, stem: str) -> str:
    names = (f"/{stem}_before_eegscreen{f'_{n}' if n > 1 else ''}.py" for n in count(1))
    return next(name for name in names if not remote.exists(name))


def _has_code(source: bytes | None) -> bool:
    """The boot.py that MicroPython comes with holds only comments."""
    return any(line.strip()[:1] not in (b"", b"#") for line in (source or b"").splitlines())
