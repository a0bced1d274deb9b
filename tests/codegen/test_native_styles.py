"""Forests as viper and as a packed table: on a 64-bit PC, on emulated processors, and in memory."""

import pytest

from eegscreen_codegen import (
    CodegenError,
    check_settings,
    compile_mpy,
    export_to_micropython,
    read_mpy,
)
from support.forests import full_forest, rows_at_thresholds
from support.models import in_micropython
from support.qemu import each_processor, emulated, module_on

each_forest = pytest.mark.parametrize(
    ("style", "forest"),
    [
        pytest.param("viper", full_forest(32, 4), id="viper"),
        pytest.param("viper", full_forest(1, 8, span=2**24), id="viper-long-jumps"),
        pytest.param("viper", full_forest(2, 0), id="viper-leaves"),
        pytest.param("table", full_forest(60, 4), id="table"),
        pytest.param("table", full_forest(2, 9, span=100), id="table-shared-cell"),
        pytest.param("table", full_forest(2, 9), id="table-deep"),
        pytest.param("table", full_forest(9, 3, span=2**24), id="table-wide"),
        pytest.param("table", full_forest(3, 2, features=1), id="table-one-feature"),
        pytest.param("table", full_forest(2, 0), id="table-leaves"),
    ],
)


@each_forest
def test_a_pc_gives_the_forests_scores(tmp_path, style, forest):
    rows = rows_at_thresholds(forest)
    script = f"import forest\nprint([forest.score(row) for row in {rows.tolist()}])"
    scores = in_micropython(tmp_path, export_to_micropython(forest, style=style), script)
    assert scores == forest.scores(rows).tolist()


@each_forest
@each_processor
def test_a_boards_processor_gives_the_forests_scores(march, style, forest):
    rows = rows_at_thresholds(forest)
    with emulated(march) as cpu:
        module = module_on(cpu, export_to_micropython(forest, style=style, function_name="vote"))
        assert [module.vote(row) for row in rows.tolist()] == forest.scores(rows).tolist()
        with pytest.raises(ValueError, match=f"{forest.n_features} features"):
            module.vote(rows[0, 1:].tolist())


FRAGMENTED = """
import gc
from array import array
held = [None] * 200
try:
    for n in range(200):
        held[n] = bytearray(4200)
except MemoryError:
    pass
for n in range(0, 200, 2):
    held[n] = None
gc.collect()
try:
    bytearray(9000)
    raise SystemExit("the heap is not in pieces")
except MemoryError:
    pass
before = gc.mem_alloc()
import forest
gc.collect()
x, loaded = array("i", [0] * 93), gc.mem_alloc()
gc.disable()
started = gc.mem_alloc()
forest.score_array(x)
print([gc.mem_alloc() - started, loaded - before])
"""


@pytest.mark.parametrize("trees", [300, 393])
def test_a_large_table_loads_into_40_kb_of_a_heap_in_pieces(tmp_path, trees):
    check_settings(trees=trees, depth=4, style="table")
    source = export_to_micropython(full_forest(trees, 4), style="table", score_only=True)
    need = read_mpy(compile_mpy(source, "forest")).heap
    assert need.total <= 40_000
    assert need.largest_block <= 2048
    allocated, measured = in_micropython(tmp_path, source, FRAGMENTED, heap_kb=128)
    assert allocated == 0
    assert measured == pytest.approx(need.total, rel=0.05)


@pytest.mark.parametrize(
    ("style", "message"),
    [
        ("viper", "Reduce the trees to 32"),
        ("table", "Reduce the trees to 393, or the depth to 3"),
        ("fast", "Choose bytecode, viper, table"),
    ],
)
def test_what_a_style_cannot_hold_is_refused_with_a_remedy(style, message):
    with pytest.raises(CodegenError, match=message):
        check_settings(trees=500, depth=4, style=style)


def test_a_file_that_is_cut_short_or_no_mpy_is_refused():
    whole = compile_mpy(export_to_micropython(full_forest(1, 1), style="table"), "forest")
    assert len(read_mpy(whole).viper) == 1
    for content in (b"print(1)\n", *(whole[:end] for end in range(len(whole)))):
        with pytest.raises(CodegenError):
            read_mpy(content)
