"""The check for the heavy libraries that the kit's own install leaves out."""

from importlib import import_module

from eegscreen.errors import InputError


def require(*modules: str, purpose: str) -> None:
    """Raise an error that gives the install command unless all of `modules` can be imported."""
    missing = []
    for module in modules:
        try:
            import_module(module)
        except ImportError:
            missing.append(module)
    if missing:
        raise InputError(
            f"{purpose} needs {' and '.join(missing)}, from the studies extra. In a checkout of "
            'eegscreen, run: pip install -e ".[studies]"'
        )
