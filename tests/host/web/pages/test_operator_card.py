"""The operator's card prints on one sheet."""

import re

import pytest

from support.release import ROOT


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_card_is_one_page(browser, paper):
    with browser.new_page() as page:
        page.goto((ROOT / "docs/operator-card.html").as_uri())
        printed = page.pdf(format=paper)
    assert len(re.findall(rb"/Type /Page\b", printed)) == 1
