"""What `compile_mpy` refuses."""

import pytest

from eegscreen.simulator.runtime import DEVICE_FOLDER
from eegscreen_codegen import CodegenError, compile_mpy, compiler, export_to_micropython
from eegscreen_codegen.faults import miscompiled
from support.models import drawn_model

KERNEL = """
import micropython

@micropython.viper
def kernel(at: int, words: ptr32, third: int) -> int:
    return {} + at
"""


def test_source_that_does_not_compile_is_an_error():
    with pytest.raises(CodegenError, match=r"(?s)broken\.py.*SyntaxError"):
        compile_mpy("def (", "broken")


@pytest.mark.parametrize(
    ("term", "march", "mended_in"),
    [
        ("-at", "xtensawin", 29),
        ("~int(at)", "rv32imc", 29),
        ("words[at]", "rv32imc", 28),
        ("words[at]", "xtensawin", 0),
        ("words[third] + -third + (0 - at)", "rv32imc", 0),
    ],
)
@pytest.mark.parametrize("minor", [27, 28, 29])
def test_what_a_version_gets_wrong_is_refused(monkeypatch, term, march, mended_in, minor):
    monkeypatch.setattr(compiler, "_version", lambda: (1, minor))
    if minor < mended_in:
        with pytest.raises(CodegenError, match=r"would overwrite at\. Upgrade"):
            compile_mpy(KERNEL.format(term), "kernel", march=march)
    else:
        assert compile_mpy(KERNEL.format(term), "kernel", march=march)


def test_our_own_code_avoids_the_faults_of_the_oldest_mpy_cross_that_we_install():
    for path in DEVICE_FOLDER.glob("*.py"):
        assert miscompiled(path.read_text(encoding="utf-8"), "rv32imc", (1, 28)) is None
    for seed in range(8):
        source = export_to_micropython(drawn_model(seed)[0], style=("viper", "table")[seed // 4])
        assert miscompiled(source, "rv32imc", (1, 27)) is None
