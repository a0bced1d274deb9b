import csv

import pytest

from eegscreen.errors import InputError
from eegscreen.kit import KitResult
from eegscreen.kit.export import save_export, to_csv
from support.firmware import result_fields


def rows(**changes):
    entry = KitResult.from_message(result_fields(1, **changes), kit="kit-a")
    return list(csv.DictReader(to_csv([entry]).splitlines()))


@pytest.mark.parametrize("code", ['=SUM(A1,"B")', "+1", "-1", "@x", "'quoted"])
def test_a_code_that_looks_like_a_formula_stays_text(code):
    assert rows(code=code)[0]["code"] == "'" + code


def test_numbers_and_plain_codes_are_left_as_they_are():
    (row,) = rows(code="P-1")
    assert (row["code"], row["probability"], row["alpha"]) == ("P-1", "0.731", "0.2")


def test_no_result_has_empty_cells_and_not_zeros():
    (row,) = rows(verdict="no_result", reason="flat", probability=None, margin=None, bands=None)
    assert (row["probability"], row["delta"], row["reason"]) == ("", "", "flat")


def test_an_export_replaces_an_earlier_one_only_if_nothing_is_lost(tmp_path):
    path = tmp_path / "log.csv"
    save_export(path, "head\n1\n")
    save_export(path, "head\n1\n2\n")
    with pytest.raises(InputError, match="would be lost"):
        save_export(path, "head\n2\n3\n")
    assert path.read_text() == "head\n1\n2\n"
