"""Everything that a bug report might quote gives the same version."""

from eegscreen import __version__
from eegscreen.kit import connect
from support.board import fast_kit
from support.firmware import PATIENCE_S
from support.release import RELEASES


def test_the_command_a_new_model_and_its_kit_name_one_new_version(cli, model, recording):
    with (
        fast_kit(recording, model) as board,
        connect(port=board.port, timeout_s=PATIENCE_S) as kit,
    ):
        firmware = kit.status().firmware
    said = {cli("--version").out.split()[1], model.provenance["eegscreen"], firmware}
    assert said == {__version__}
    assert __version__ not in RELEASES
