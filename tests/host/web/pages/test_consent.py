"""Nobody's signal is kept against their wish, or under a wrong code, without a word."""

import pytest
from playwright.sync_api import expect

from eegscreen.kit import connect
from support.board import fast_kit
from support.page import button, connect_port, result, start_session
from support.web_bluetooth import PASSKEY, connected

pytestmark = pytest.mark.browser

SETTINGS = {"passkey": PASSKEY, "session_seconds": 20, "keep_signals": True}


def expect_form(page, code, *, keep):
    expect(page.get_by_label("Participant code")).to_have_value(code)
    expect(page.get_by_label("Keep the signal")).to_be_checked(checked=keep)


def refuse_and_repeat_after_a_reload(page, board, reload):
    board.set_electrode("off")
    page.get_by_label("Keep the signal").uncheck()
    start_session(page, "P1")
    expect(result(page)).to_contain_text("No result")
    reload()
    expect_form(page, "P1", keep=False)
    expect(page.locator("#same-code")).to_contain_text("still the code of session 1")
    board.set_electrode("good")
    button(page, "Start").click()
    expect(result(page)).to_contain_text("Participant P1 · result 2")
    expect_form(page, "", keep=True)
    # The same person comes back later.
    page.get_by_label("Participant code").fill("p1")
    expect_form(page, "p1", keep=False)
    reload()
    expect_form(page, "p1", keep=False)


def stored(board):
    with connect(port=board.port) as kit:
        return [(entry.code, entry.kept) for entry in kit.log().entries]


def test_refusal_and_code_outlast_a_reload(page, recording, model):
    def reload():
        page.reload()
        result(page)

    with fast_kit(recording, model, speed=30, settings=SETTINGS) as board:
        connect_port(page, board.port)
        refuse_and_repeat_after_a_reload(page, board, reload)
        button(page, "Disconnect").click()
        expect(page.locator("#link-state")).to_have_text("No kit")
        assert stored(board) == [("P1", False)] * 2


@pytest.mark.sweep
def test_refusal_and_code_outlast_a_reload_of_the_phone(phone, site, recording, model):
    def reload():
        bridge.walk_away()
        phone.reload()
        bridge.in_range = True
        bridge.kit.wait_until(lambda: bridge.kit.radio.advertising)
        button(phone, "Connect").click()
        expect(phone.locator("#link-state")).to_have_text("Kit connected")

    with connected(phone, site, fast_kit(recording, model, speed=20, settings=SETTINGS)) as bridge:
        refuse_and_repeat_after_a_reload(phone, bridge.kit, reload)
        assert stored(bridge.kit) == [("P1", False)] * 2


@pytest.mark.sweep
def test_new_tab_goes_on_with_the_person_who_must_be_measured_again(page, url, recording, model):
    with fast_kit(recording, model, speed=30, settings=SETTINGS) as board:
        board.set_electrode("off")
        connect_port(page, board.port)
        page.get_by_label("Keep the signal").uncheck()
        start_session(page, "P1")
        result(page)
        other = page.context.new_page()
        other.goto(url)
        expect_form(other, "P1", keep=False)


def check_long_code_keeping_and_button(page, board):
    page.get_by_label("Participant code").click()
    page.keyboard.insert_text("P" * 33)
    button(page, "Start").click()
    expect(page.locator("#session .alert")).to_contain_text("33 characters")
    expect_form(page, "P" * 33, keep=True)

    for keep, said in ((True, "The signal is being kept."), (False, "The signal is not kept.")):
        page.get_by_label("Keep the signal").set_checked(keep)
        start_session(page, "P1")
        expect(page.locator("#keeping")).to_be_visible()
        expect(page.locator("#keeping")).to_have_text(said)
        expect(page.locator("#form-ignored")).to_be_hidden()
        button(page, "Cancel").click()
        expect(page.locator("#session-message")).to_contain_text("cancelled")

    expect(page.locator("#session-idle")).to_contain_text("The kit’s BOOT button ignores this form")
    board.press_button()
    expect(page.locator("#form-ignored")).to_contain_text(
        "the kit’s button. It has no code, not P1. Its signal is kept, although"
    )
    expect(page.locator("#keeping")).to_have_text("The signal is being kept.")


def test_long_code_is_refused_and_a_session_says_whether_it_is_kept(page, recording, model):
    with fast_kit(recording, model, speed=1, settings=SETTINGS | {"session_seconds": 60}) as board:
        connect_port(page, board.port)
        check_long_code_keeping_and_button(page, board)
        page.reload()
        expect(page.locator("#form-ignored")).to_contain_text("Its signal is kept")


@pytest.mark.sweep
def test_the_phone_does_the_same(phone, site, recording, model):
    board = fast_kit(recording, model, speed=1, settings=SETTINGS | {"session_seconds": 60})
    with connected(phone, site, board):
        check_long_code_keeping_and_button(phone, board)
