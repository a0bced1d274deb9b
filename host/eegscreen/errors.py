"""The errors that a user can act on. Each message names the cause and the remedy."""


class EegscreenError(Exception):
    """A failure that the command line reports in one message, with no traceback."""

    exit_code = 1


class InputError(EegscreenError):
    """Bad input or usage."""

    exit_code = 2


class KitError(EegscreenError):
    """The kit, or the link to it, failed."""

    exit_code = 1
