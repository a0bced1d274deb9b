import pytest

from eegscreen.errors import InputError
from eegscreen.kit.patience import stretched


@pytest.mark.parametrize(("text", "expected"), [("", 12), ("1", 12), (" 2.5 ", 30)])
def test_limit_is_multiplied_by_the_variable(monkeypatch, text, expected):
    monkeypatch.setenv("EEGSCREEN_PATIENCE", text)
    assert stretched(12) == expected


@pytest.mark.parametrize("text", ["slow", "0", "-3", "0.5", "nan", "inf", "2,5", "1e9"])
def test_variable_that_is_no_factor_is_named(monkeypatch, text):
    monkeypatch.setenv("EEGSCREEN_PATIENCE", text)
    with pytest.raises(InputError, match=r"EEGSCREEN_PATIENCE is .* from 1 to 1000"):
        stretched(12)
