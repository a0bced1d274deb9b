"""The package's one error."""


class CodegenError(ValueError):
    """A model is of another kind, malformed or too large, or its source does not compile."""
