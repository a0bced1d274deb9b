"""The package's one error."""


class CodegenError(ValueError):
    """A forest is malformed or too large, or its source does not compile."""
