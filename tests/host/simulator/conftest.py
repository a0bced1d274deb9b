import pytest

from support.board import RAMP, fast_kit, repl


@pytest.fixture(scope="module")
def kit(model):
    """A board with no bundle, whose signal is a ramp."""
    with fast_kit(RAMP, model, blank=True) as kit:
        yield kit


@pytest.fixture
def run(kit, request):
    """Runs code on that board, after a soft reset and the test module's PRELUDE."""
    with repl(kit) as run:
        run(request.module.PRELUDE)
        yield run
