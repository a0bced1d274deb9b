"""The emulated core: what it computes, counts and refuses."""

from array import array

import pytest

from eegscreen.errors import KitError
from eegscreen.simulator.qemu import PROCESSORS
from support.qemu import emulated, module_on

KERNELS = """
import micropython

@micropython.viper
def divide(a: int, b: int, out: ptr32) -> int:
    out[0] = a % b
    return a // b

@micropython.viper
def times(a: int, b: int) -> int:
    return a * b

@micropython.viper
def fill(out: ptr32, count: int):
    while count:
        count -= 1
        out[count] = count

@micropython.viper
def calls(a: int) -> int:
    return int(abs(a))
"""


@pytest.fixture(params=PROCESSORS)
def cpu(request):
    with emulated(request.param, count=True) as running:
        yield running


def test_words_wrap_at_32_bits_and_divide_as_in_python(cpu):
    kernels, rest = module_on(cpu, KERNELS), array("i", [0])
    assert kernels.times(2**16 + 1, 2**15) == 2**15 - 2**31
    for a in (7, -7, 6, -6, 0):
        for b in (3, -3):
            assert (kernels.divide(a, b, rest), rest[0]) == divmod(a, b)


def test_every_pass_of_a_loop_is_counted_alike(cpu):
    kernels, words = module_on(cpu, KERNELS), array("i", [9] * 103)
    for count in (1, 2, 102, 1):
        kernels.fill(memoryview(words)[1:], count)
    assert list(words) == [9, *range(102)]
    one, two, many, one_again = cpu.instructions["module.fill"]
    assert one == one_again
    assert 5 < two - one < 20
    assert many - two == 100 * (two - one)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("fill", (array("i", [0]), 2), "fill wrote outside a buffer"),
        ("fill", (0, 1), "fill crashed"),
        ("calls", (1,), "calls needs MicroPython"),
    ],
)
def test_a_kernel_that_goes_wrong_is_named(cpu, name, arguments, message):
    with pytest.raises(KitError, match=message):
        getattr(module_on(cpu, KERNELS), name)(*arguments)


@pytest.mark.parametrize("suite", ["xtensa", "rv32"])
def test_without_qemu_the_benchmark_says_what_to_install(cli, monkeypatch, tmp_path, suite):
    monkeypatch.setenv("PATH", str(tmp_path))
    run = cli("bench", "--suite", suite)
    assert run.code == 2
    assert "qemu-user" in run.err
