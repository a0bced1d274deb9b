"""The transpiler beside emlearn and stock m2cgen."""

import pytest

from eegscreen.bench import emlearn_forms
from eegscreen.bench.forests import losses
from eegscreen.bench.text import lines_of
from eegscreen.simulator.qemu import PROCESSORS
from support.qemu import require, require_qemu


@pytest.mark.sweep
def test_every_form_is_run_on_the_same_forests_and_our_losses_are_named(cli):
    for march in PROCESSORS:
        require_qemu(march)
        require(emlearn_forms.has_compiler(march), f"no C compiler for {march}: see .ci/run")
    (figures,) = cli("bench", "--suite", "forests", "--json").json
    for forest in ("digits", "breast_cancer"):
        lines = {line["code"]: line for line in figures[forest]}
        assert len(lines) == 4 + len(emlearn_forms.FORMS)
        for code, line in lines.items():
            # A rival that was given its rows wrongly would get many labels wrong.
            assert line["wrong_labels"] <= (5 if code.startswith("emlearn") else 0), code
            assert not code.startswith("ours") or line["error"] <= 0.001
        default = lines["emlearn inline, label only"]
        assert 300 < default["rv32"] < default["xtensa"] < 700
        assert lines["ours, table"]["bytes"] < lines["stock m2cgen"]["bytes"] / 2
        lost = f"{forest}, RISC-V instructions. ours, viper: {lines['ours, viper']['rv32']:,}; "
        assert any(loss.startswith(lost) for loss in figures["where_we_lose"])


def test_a_loss_is_a_figure_in_which_a_rival_beats_our_best():
    def line(code, rv32, size):
        rest = {"xtensa": 1, "error": 0, "wrong_labels": 0}
        return {"code": code, "rv32": rv32, "bytes": size, **rest}

    lines = [line("ours, a", 10, 900), line("ours, b", 30, 500), line("rival", 20, 400)]
    lines.append(line("uncounted", None, 500))
    assert list(losses("iris", lines)) == ["iris, bytes. ours, b: 500; rival: 400"]


def test_without_a_c_compiler_the_suite_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    run = cli("bench", "--suite", "forests")
    assert run.code == 2
    assert "apt install gcc-riscv64-unknown-elf" in run.err


def test_rows_are_printed_as_a_table():
    figures = {"n": 3, "rows": [{"code": "viper", "size": 12345}, {"code": "c", "size": None}]}
    assert list(lines_of(figures)) == [
        *("n     3", "rows"),
        *("  code    size", "  viper  12345", "  c          -", ""),
    ]
