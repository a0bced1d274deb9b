"""Our transpiler beside emlearn and stock m2cgen, on the same forests and rows in one run."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from io import BytesIO
from typing import Any, get_args

import m2cgen
import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.ensemble import RandomForestClassifier

from eegscreen.bench import emlearn_forms
from eegscreen.progress import track
from eegscreen.simulator.qemu import Cpu, Modules
from eegscreen_codegen import Style, compile_mpy, export_to_micropython, read_mpy

Floats = NDArray[np.floating]
Answer = Callable[[Floats], float]  # from a row to the second class's probability, or to the label
Line = dict[str, Any]

_COUNTED_ROWS = 20
_COLUMNS = {"rv32imc": "rv32", "xtensawin": "xtensa"}
_MEASURES = {
    "rv32": "RISC-V instructions",
    "xtensa": "Xtensa instructions",
    "bytes": "bytes",
    "error": "largest error",
    "wrong_labels": "wrong labels",
}


@dataclass(frozen=True)
class _Task:
    model: RandomForestClassifier
    x: Floats

    @property
    def whole(self) -> bool:
        return bool((self.x % 1 == 0).all())


def measure() -> dict[str, Any]:
    """A table for each forest, and a sentence for each figure in which another beats our best.

    Instructions are the mean of 20 rows. Errors are against scikit-learn, over all rows.
    """
    emlearn_forms.check_tools()
    pixels, digit = load_digits(return_X_y=True)
    data = {"digits": (pixels, digit == 0), "breast_cancer": load_breast_cancer(return_X_y=True)}
    tables = {}
    for name, (x, y) in track(data.items(), "Counting instructions"):
        model = RandomForestClassifier(30, max_depth=4, random_state=0).fit(x, y)
        tables[name] = list(_lines(_Task(model, x)))
    return {
        **tables,
        "where_we_lose": [loss for name in tables for loss in losses(name, tables[name])],
        "emlearn": version("emlearn"),
        "source": "scikit-learn's data sets, under QEMU and not on a board; machine code only",
    }


def losses(forest: str, lines: list[Line]) -> Iterator[str]:
    for key, measure in _MEASURES.items():
        known = sorted((line for line in lines if line[key] is not None), key=lambda x: x[key])
        ours = next(line for line in known if line["code"].startswith("ours"))
        better = [f"{line['code']}: {line[key]:,}" for line in known if line[key] < ours[key]]
        if better:
            yield f"{forest}, {measure}. {ours['code']}: {ours[key]:,}; {'; '.join(better)}"


def _lines(task: _Task) -> Iterator[Line]:
    for style in get_args(Style):
        source = export_to_micropython(task.model, style=style)
        if style == "bytecode":
            yield _interpreted("ours, bytecode", task, source, "predict_proba")
        else:
            yield _emulated(f"ours, {style}", task, partial(_load_ours, task, source), _COLUMNS)
    for name, form in emlearn_forms.FORMS.items():
        yield _emulated(
            f"emlearn {name}",
            task,
            partial(emlearn_forms.load, form=form, model=task.model, x=task.x),
            [march for march in _COLUMNS if emlearn_forms.runs_on(form, march)],
            probabilities=form.probabilities,
        )
    yield _interpreted("stock m2cgen", task, m2cgen.export_to_python(task.model), "score")


def _load_ours(task: _Task, source: str, cpu: Cpu) -> tuple[Answer, int]:
    """The function that allocates nothing: `score_array` for integers, else `predict_into`."""
    compiled = compile_mpy(source, "forest", march=cpu.march)
    module, shares = Modules(cpu, {"forest": (source, compiled)})["forest"], [0, 0]

    def of_integers(row: Floats) -> float:
        return module.score_array(array("i", map(int, row))) / 1000

    def of_floats(row: Floats) -> float:
        module.predict_into(array("f", row), shares)
        return shares[1] / 1000

    return of_integers if task.whole else of_floats, _bytes(compiled, vars(module))


def _emulated(
    code: str,
    task: _Task,
    load: Callable[[Cpu], tuple[Answer, int]],
    marches: Iterable[str],
    *,
    probabilities: bool = True,
) -> Line:
    """Its bytes and errors are those on RISC-V."""
    line: Line = {"code": code, **dict.fromkeys(_COLUMNS.values())}
    for march in marches:
        with Cpu(march, count=True) as cpu:
            answer, _ = load(cpu)
            for row in task.x[:: len(task.x) // _COUNTED_ROWS][:_COUNTED_ROWS]:
                answer(row)
            line[_COLUMNS[march]] = round(cpu.total_instructions / _COUNTED_ROWS)
    with Cpu("rv32imc") as cpu:
        answer, size = load(cpu)
        return {**line, "bytes": size, **_errors(task, answer, probabilities=probabilities)}


def _interpreted(code: str, task: _Task, source: str, function: str) -> Line:
    """Bytecode has no instructions of its own to count. Its errors are those in CPython."""
    module: dict[str, Any] = {}
    exec(source, module)
    return {
        "code": code,
        **dict.fromkeys(_COLUMNS.values()),
        "bytes": _bytes(compile_mpy(source, "forest"), module),
        **_errors(task, lambda row: module[function](row.tolist())[1]),
    }


def _bytes(compiled: bytes, module: dict[str, Any]) -> int:
    """What a board allocates to load the file, and the buffers that the module then makes."""
    buffers: list[Any] = [
        value for value in module.values() if isinstance(value, array | bytearray)
    ]
    buffers += [value.getvalue() for value in module.values() if isinstance(value, BytesIO)]
    return read_mpy(compiled).heap.total + sum(len(bytes(buffer)) for buffer in buffers)


def _errors(task: _Task, answer: Answer, *, probabilities: bool = True) -> Line:
    found, truth = np.array(list(map(answer, task.x))), task.model.predict_proba(task.x)[:, 1]
    return {
        "error": round(float(abs(found - truth).max()), 4) if probabilities else None,
        "wrong_labels": int(((found > 0.5) != (truth > 0.5)).sum()),
    }
