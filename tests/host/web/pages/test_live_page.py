"""The Live tab in Chromium, with the shipped firmware on the virtual board."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from serial.tools import list_ports

from eegscreen.model import load_model
from eegscreen.simulator import VirtualKit
from eegscreen.web.server import serving
from support.board.fake_bleak import fake_bleak
from support.page import (
    assert_shows,
    button,
    connect_port,
    connect_virtual,
    fits_width,
    open_tab,
    printed_pages,
    result,
    start_session,
)

pytestmark = pytest.mark.browser

MARKUP = "<img/src=x/onerror=alert(1)>"


def test_whole_session_on_the_virtual_kit_gives_the_numbers_of_predict(page, recording, predict):
    connect_virtual(page, recording)
    expect(page.locator("#contact")).to_contain_text("Good contact")
    expect(page.get_by_role("img", name="The last 5 seconds of the signal")).to_be_visible()
    expect(page.get_by_role("img", name="The spectrum, which is strongest")).to_be_visible()
    expect(page.locator("#bands li")).to_have_count(5)
    start_session(page, MARKUP)

    sheet = result(page)
    assert_shows(sheet, *predict(recording))
    expect(sheet).to_contain_text(f"Participant {MARKUP} · result 1")
    expect(sheet).to_contain_text("a simulated board, playing person.edf")
    assert page.locator("main img").count() == 0
    expect(page.get_by_label("Participant code")).to_be_empty()
    assert printed_pages(page, "A4") == 1
    page.reload()
    expect(result(page)).to_contain_text(MARKUP)


@pytest.mark.sweep
def test_each_fault_gets_its_advice_and_a_spoilt_session_says_why(page, recording):
    connect_virtual(page, recording)
    for fault, advice in [
        ("Loose electrode", "Press each electrode down"),
        ("Mains hum", "Mains humUnplug the charger"),
        ("Electrode off", "No signalCheck that all three electrodes are on"),
    ]:
        page.get_by_label("Fault").select_option(label=fault)
        expect(page.locator("#contact")).to_contain_text(advice)
        if fault == "Mains hum":
            expect(page.get_by_role("img", name="strongest at 50 Hz")).to_be_visible()
    start_session(page, "P1")
    sheet = result(page)
    expect(sheet.get_by_role("heading", level=2)).to_have_text("No result: no signal")
    expect(sheet).to_contain_text("Check that all three electrodes are on")
    expect(sheet).not_to_contain_text("Probability")
    expect(page.get_by_label("Participant code")).to_have_value("P1")


@pytest.mark.sweep
def test_session_is_followed_and_cancelled_by_keyboard_alone_on_a_tablet(page):
    def tab_to(target):
        for _ in range(20):
            if target.evaluate("node => node === document.activeElement"):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {target}")

    page.set_viewport_size({"width": 768, "height": 1024})
    tab_to(page.get_by_role("radio", name="USB cable"))
    page.keyboard.press("ArrowLeft")
    assert fits_width(page)
    tab_to(button(page, "Connect"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Kit eegscreen")).to_be_focused()
    tab_to(page.get_by_label("Participant code"))
    page.keyboard.type("P017\n")
    expect(page.locator("#phase")).to_contain_text("s left · P017")
    assert fits_width(page)
    page.keyboard.press("Tab")
    expect(button(page, "Cancel")).to_be_focused()
    page.keyboard.press("Space")
    expect(page.locator("#session-message")).to_contain_text("cancelled")

    tab_to(page.get_by_role("link", name="Log"))
    page.keyboard.press("Enter")
    expect(button(page, "Read the log")).to_be_visible()
    tab_to(button(page, "Read the log"))
    page.keyboard.press("Enter")
    expect(page.locator("#log-facts")).to_contain_text("0 results")
    assert fits_width(page)


@pytest.mark.sweep
def test_kit_unplugged_in_a_session_comes_back_with_its_result(page, recording, model, predict):
    with VirtualKit(recording, model, speed=15) as kit:
        connect_port(page, kit.port)
        start_session(page, "P2")
        kit.wait_until(lambda: b'"measure"' in kit.console)
        kit.unplug()
        expect(page.locator("#link-state")).to_have_text("Kit out of reach")
        expect(page.locator("#kit-alerts")).to_contain_text("reconnects by itself")
        expect(page.locator("#trace svg")).to_have_count(0)
        kit.wait_until(lambda: b'"verdict"' in kit.console)
        kit.plug()

        sheet = result(page)
        assert_shows(sheet, *predict(recording), drivers=False)
        expect(sheet).to_contain_text("Participant P2")
        expect(page.locator("#contact")).to_contain_text("Good contact")
        expect(page.locator("#kit-alerts")).to_be_hidden()


class TestWithAnotherModelOnTheServer:
    @pytest.fixture
    def url(self):
        with serving(load_model(None)) as address:
            yield address

    @pytest.mark.sweep
    def test_result_has_nothing_of_the_servers_model(self, page, recording, model, predict):
        servers = load_model(None)
        with VirtualKit(recording, model, speed=30) as kit:
            connect_port(page, kit.port)
            expect(page.locator("#kit-alerts")).to_contain_text(f"This kit runs model {model.id}")
            kit.press_button()
            sheet = result(page)
        assert_shows(sheet, *predict(recording), drivers=False)
        expect(sheet).to_contain_text("The kit ran another model")
        expect(sheet.locator("h3")).to_have_text(["Probability", "Signal", "Model"])
        for text in (servers.id, "AUC", servers.warnings[0]["message"]):
            expect(sheet).not_to_contain_text(text)


@pytest.mark.sweep
def test_kit_is_found_on_usb_and_over_bluetooth(page, recording, model, monkeypatch):
    button(page, "Connect").click()
    expect(page.locator("#connect .alert")).to_contain_text("No board was found on USB")
    expect(page.locator("#connect .alert")).not_to_contain_text("--")

    settings = {"passkey": 123456, "name": "<i>kit</i>"}
    with VirtualKit(recording, model, speed=4, settings=settings) as kit:
        system = fake_bleak(monkeypatch)
        system.board, system.passkey = kit, 123456
        board = SimpleNamespace(device=kit.port, vid=0x10C4)
        monkeypatch.setattr(list_ports, "comports", lambda: [board])
        for way, found in [("USB cable", kit.port), ("Bluetooth", "<i>kit</i>")]:
            page.get_by_role("radio", name=way).check()
            button(page, "Search").click()
            button(page, found).click()
            button(page, "Connect").click()
            expect(page.locator("#kit-name")).to_have_text("Kit <i>kit</i>")
            expect(page.locator("#contact")).to_contain_text("Good contact")
            button(page, "Disconnect").click()
        open_tab(page, "Log")
        expect(button(page, "Read the log")).to_be_disabled()
