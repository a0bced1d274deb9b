"""The Log tab in Chromium, on a kit that has been used."""

import math

import pytest
from playwright.sync_api import expect

from eegscreen.kit import connect
from eegscreen.simulator import VirtualKit
from support.page import assert_shows, button, connect_port, export, fits_width, open_tab, result

pytestmark = pytest.mark.browser

CODES = ["A-1", "A-2", "<b>A-3</b>", "=A4+1", *(f"B-{n}" for n in range(5, 25))]


@pytest.fixture(scope="module")
def used_flash(recording, model):
    """Four good sessions at site A; at site B, 18 that were too short and two that were flat."""
    with VirtualKit(recording, model, speed=math.inf) as board, connect(port=board.port) as kit:
        for number, code in enumerate(CODES, 1):
            board.set_electrode("off" if number > 22 else "good")
            kit.screen(code=code, seconds=1 if 4 < number <= 22 else 20)
        return board.flash_image()


@pytest.fixture
def board(used_flash, recording, model):
    with VirtualKit(recording, model, flash=used_flash) as running:
        yield running


def read_log(page, board):
    connect_port(page, board.port)
    open_tab(page, "Log")
    button(page, "Read the log").click()
    expect(page.locator("#log-count")).to_have_text("24 of 24 results")


def exported_up_to(page, board):
    open_tab(page, "Live")
    button(page, "Disconnect").click()
    expect(page.locator("#link-state")).to_have_text("No kit")
    with connect(port=board.port) as kit:
        return kit.status().exported


@pytest.mark.sweep
def test_log(page, board, cli):
    table, lines = (cli("log", "--port", board.port, flag) for flag in ("--csv", "--json"))
    page.set_viewport_size({"width": 768, "height": 1024})
    read_log(page, board)
    check_results_filters_and_shares(page, lines.json)
    page.locator("#filter").evaluate("form => form.reset()")
    check_export_and_freeing(page, board, table.out, lines.out)


def check_results_filters_and_shares(page, stored):
    expect(page.locator("#entries td:nth-child(2)")).to_have_text(CODES[::-1])
    assert page.locator("#entries b").count() == 0
    assert fits_width(page)
    shares = page.locator("#shares :is(th, td)")
    expect(shares).to_have_text(
        [
            *("Reason", "All 24", "Earlier 4", "Latest 20"),
            *("Any reason", "83% (20)", "0% (0)", "100% (20)"),
            *("Too short", "75% (18)", "0% (0)", "90% (18)"),
            *("No signal", "8% (2)", "0% (0)", "10% (2)"),
        ]
    )
    button(page, "Show result 3").click()
    assert_shows(result(page), stored[2], drivers=False)

    page.get_by_label("Code contains").fill("b-")
    page.get_by_label("From number").fill("21")
    page.get_by_label("Outcome").select_option(label="No signal")
    expect(page.locator("#entries td:nth-child(2)")).to_have_text(["B-24", "B-23"])
    expect(shares).to_contain_text(["All 4", "100% (4)", "50% (2)", "50% (2)"])


def check_export_and_freeing(page, board, table, lines):
    """The files equal the command's, and room is freed only when that is confirmed."""
    page.get_by_label("To number").fill("2")
    assert export(page, "Export CSV").splitlines() == table.splitlines()[:3]
    expect(page.locator("#saved")).to_be_hidden()
    page.get_by_label("To number").fill("")
    assert export(page, "Export CSV") == table
    assert exported_up_to(page, board) == 0

    read_log(page, board)
    assert export(page, "Export JSON Lines") == lines
    button(page, "The file is saved").click()
    expect(page.locator("#saved")).to_be_hidden()
    assert exported_up_to(page, board) == 24
