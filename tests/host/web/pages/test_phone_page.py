"""The phone page at a phone's width, with its Bluetooth bridged to the virtual radio at MTU 23."""

import csv
import json
import os
import time
from datetime import datetime

import pytest
from playwright.sync_api import expect

from eegscreen.kit import connect
from eegscreen.results import VERDICTS
from eegscreen.web import phone as phone_files
from support.board import fast_kit
from support.board.released import released_kit
from support.page import (
    PHONE,
    assert_shows,
    button,
    erase,
    export,
    fits_width,
    open_tab,
    result,
    start_session,
    static_host,
    wait_until,
    watched_page,
)
from support.web_bluetooth import PASSKEY, Bridge, connected

pytestmark = pytest.mark.browser

MARKUP = '=<img/src="x"onerror=alert(1)>'
SETTINGS = {"passkey": PASSKEY, "session_seconds": 20}


@pytest.fixture
def kit_with(recording, model):
    return lambda **more: fast_kit(recording, model, speed=20, settings=SETTINGS | more)


def read_log(phone, results):
    open_tab(phone, "Log")
    button(phone, "Read the log").click()
    expect(phone.locator("#log-count")).to_contain_text(f"{results} of {results} result")


def table(text):
    """With numbers as numbers, so that 1 is 1.0, and only what was quoted as text."""
    header, *rows = text.splitlines()
    return [header, *csv.reader(rows, quoting=csv.QUOTE_NONNUMERIC)]


def test_session_and_export_are_the_commands_and_markup_stays_text(phone, site, kit_with, cli):
    began = time.time()
    with connected(phone, site, kit_with(name="<i>kit</i>")) as bridge:
        expect(phone.locator("#contact")).to_contain_text("Good contact")
        expect(phone.get_by_role("img", name="The last 5 seconds of the signal")).to_be_visible()
        expect(phone.get_by_label("Keep the signal")).to_be_hidden()
        bridge.kit.set_electrode("off")
        expect(phone.locator("#contact")).to_contain_text("Check that all three electrodes")
        bridge.kit.set_electrode("good")
        start_session(phone, MARKUP)
        sheet = result(phone)
        expect(sheet).to_contain_text(f"Participant {MARKUP} · result 1 of the kit <i>kit</i>")
        assert fits_width(phone)

        port = ("--port", bridge.kit.port)
        [stored] = cli("log", *port, "--json").json
        assert began <= datetime.fromisoformat(stored["time"]).timestamp() + 21  # the phone's clock
        assert_shows(sheet, stored, drivers=False)
        [again] = cli("screen", *port, "--json").json
        expect(sheet).to_contain_text("No participant code · result 2")
        assert_shows(sheet, again, drivers=False)
        assert again["probability"] == stored["probability"]

        read_log(phone, 2)
        assert table(export(phone, "Export CSV")) == table(cli("log", *port, "--csv").out)
        assert fits_width(phone)
        assert phone.locator("main :is(img, i)").count() == 0
        assert b"exported" not in bridge.sent
        button(phone, "The file is saved").click()
        expect(phone.locator("#saved")).to_be_hidden()
        with connect(port=bridge.kit.port) as kit:
            assert kit.status().exported == 2
        assert phone.evaluate("localStorage.length + sessionStorage.length") == 0


@pytest.mark.sweep
def test_dropped_link_recovers_and_never_shows_another_persons_result(phone, site, kit_with):
    def drop_in_session(code):
        start_session(phone, code)
        expect(phone.locator("#phase")).to_contain_text(code)
        bridge.walk_away()
        expect(phone.locator("#kit-alerts")).to_contain_text("finishes the session meanwhile")
        expect(phone.locator("#trace svg")).to_have_count(0)

    with connected(phone, site, kit_with(session_seconds=40)) as bridge:
        board = bridge.kit
        drop_in_session("P1")
        board.wait_until(lambda: b'"verdict"' in board.console)
        assert b'"verdict"' not in bridge.heard
        bridge.in_range, bridge.busy_writes = True, 1
        expect(result(phone)).to_contain_text("Participant P1 · result 1")
        with connect(port=board.port) as kit:
            assert_shows(result(phone), kit.last_result().to_json(), drivers=False)
            expect(phone.locator("#contact")).to_contain_text("Good contact")
            drop_in_session("P2")
            kit.cancel()
            kit.screen(code="P3", seconds=1)
        bridge.in_range = True
        expect(phone.locator("#session-message")).to_contain_text("Their results are in its log")
        expect(phone.get_by_role("article")).to_have_count(0)


def test_pairing_is_not_tried_again_by_itself_nor_in_a_pocket(phone, site, kit_with):
    """The kit stops pairing after three failures. The bridge reports one as Android does."""

    def hide(hidden):
        phone.evaluate(
            """(value) => {
              Object.defineProperty(document, "hidden", { value, configurable: true });
              document.dispatchEvent(new Event("visibilitychange"));
            }""",
            hidden,
        )

    with kit_with() as board:
        bridge = Bridge(phone, board)
        phone.clock.install()
        phone.goto(site)
        bridge.in_range = False
        button(phone, "Connect").click()
        expect(phone.locator("#connect .alert")).to_contain_text("No kit was chosen")
        bridge.in_range = True
        button(phone, "Connect").click()
        expect(phone.locator("#trace svg")).to_be_visible()

        hide(True)
        bridge.passkey = 1
        board.reset()
        expect(phone.locator("#link-state")).to_have_text("Kit out of reach")
        phone.clock.run_for(10_000)
        assert bridge.connections == 1
        hide(False)
        expect(phone.locator("#kit-alerts")).to_contain_text("Pairing failed")
        phone.clock.run_for(10_000)
        assert (bridge.connections, bridge.pairings) == (2, 2)
        bridge.passkey = PASSKEY
        button(phone, "Connect again").click()
        expect(phone.locator("#link-state")).to_have_text("Kit connected")
        assert bridge.sent.count(b'"clock"') == 2
        button(phone, "Disconnect").click()
        expect(phone.get_by_role("heading", name="Connect a kit")).to_be_visible()
        phone.clock.run_for(10_000)
        assert bridge.connections == 3


@pytest.mark.sweep
def test_failed_pairing_is_not_retried_whatever_the_browser_calls_it(phone, site, kit_with):
    errors = ["SecurityError", ["NetworkError", "GATT Error: Not paired."]]
    with kit_with() as board:
        bridge = Bridge(phone, board)
        bridge.passkey = 1
        # With the link still up, nothing but the page's own judgement ends the attempts.
        bridge.notices_hang_up = False
        phone.goto(site)
        for attempts, bridge.failed_pairing in enumerate(errors, 1):
            button(phone, "Connect").click()
            wait_until(phone, lambda: bridge.writes >= attempts)  # noqa: B023
            expect(phone.locator("#connect .alert")).to_contain_text("short of memory to pair")
            assert bridge.writes == attempts
            board.wait_until(lambda: board.radio.advertising)


@pytest.mark.sweep
def test_blind_kit_tells_the_phone_only_whether_the_recording_was_good(phone, site, kit_with):
    with connected(phone, site, kit_with(blind=True, keep_signals=True)) as bridge:
        heading = phone.locator("#live-result h2")
        start_session(phone, "P1")
        expect(heading).to_have_text("Good recording")
        expect(result(phone)).to_contain_text("The kit kept the signal")
        expect(phone.get_by_label("Participant code")).to_be_empty()
        bridge.kit.set_electrode("off")
        phone.get_by_label("Keep the signal").uncheck()
        start_session(phone, "P2")
        expect(heading).to_have_text("Poor recording: no signal")
        expect(result(phone)).not_to_contain_text("kept")
        expect(phone.get_by_label("Keep the signal")).not_to_be_checked()

        read_log(phone, 2)
        expect(phone.locator(".verdict-cell")).to_contain_text(["Poor recording", "Good recording"])
        rows = list(csv.DictReader(export(phone, "Export CSV").splitlines()))
        assert [(row["probability"], row["kept"]) for row in rows] == [("", "true"), ("", "false")]
        expect(phone.locator("#saved")).to_be_hidden()
        told = {json.loads(line).get("verdict") for line in bridge.heard.splitlines()[:-1]}
        assert told & set(VERDICTS) == {"no_result"}

        assert [row["recording"] for row in rows] == ["good", "poor"]

        assert erase(phone, "p1").startswith("Erase 1 result and 1 signal of p1 (session 1)")
        expect(phone.locator("#erase")).to_contain_text("Erased 1 result and 1 signal")
        read_log(phone, 1)


@pytest.mark.sweep
def test_kit_of_the_last_release_works_without_dates(phone, site, release, recording, cli):
    board = released_kit(release, recording, speed=20, settings=SETTINGS)
    with connected(phone, site, board) as bridge:
        expect(phone.locator("#contact")).to_contain_text("once you press Start")
        expect(phone.locator("#trace svg")).to_be_visible()
        start_session(phone, "P1")
        sheet = result(phone)
        assert_shows(sheet, *cli("log", "--port", board.port, "--json").json, drivers=False)
        read_log(phone, 1)
        expect(phone.locator("#entries")).to_contain_text("no date")
        expect(phone.locator("#erasing")).to_be_hidden()
        stored = cli("log", "--port", board.port, "--csv").out
        assert table(export(phone, "Export CSV")) == table(stored)
        assert b'"error"' not in bridge.heard


@pytest.mark.sweep
def test_page_opens_with_its_host_gone_and_takes_up_a_new_version(browser, tmp_path, monkeypatch):
    phone_files.write_phone_page(tmp_path)
    os.utime(tmp_path / "worker.js", (0, 0))  # the host tells a change by the second
    with static_host(tmp_path) as site, watched_page(browser, site, **PHONE) as phone:
        phone.goto(site)
        expect(phone.locator("#offline")).to_contain_text("opens with no network")
        [first] = phone.evaluate("caches.keys()")
        render = phone_files.render
        monkeypatch.setattr(
            phone_files, "render", lambda *a, **k: render(*a, **k).replace("Connect a", "Join a")
        )
        phone_files.write_phone_page(tmp_path)
        phone.evaluate("navigator.serviceWorker.ready.then((worker) => worker.update())")
        wait_until(phone, lambda: first not in phone.evaluate("caches.keys()"))

        for file in [*tmp_path.rglob("*.*")]:
            file.unlink()
        phone.context.set_offline(True)
        for address in (site, f"{site}index.html?from=mail"):
            phone.goto(address)
            expect(phone.get_by_role("heading", name="Join a kit")).to_be_visible()


def test_page_may_not_send_even_to_its_own_host(browser, site):
    with browser.new_context(service_workers="block") as context:
        page = context.new_page()
        page.goto(site)
        assert page.evaluate("fetch('icon.svg').then(() => 'sent', () => 'refused')") == "refused"


def test_without_web_bluetooth_or_https_it_says_what_to_use(phone, site, browser, tmp_path):
    phone.add_init_script("delete Navigator.prototype.bluetooth")
    phone.goto(site)
    expect(phone.locator("#no-bluetooth")).to_be_visible()
    expect(phone.locator("#no-bluetooth")).to_contain_text("iPhone or iPad")
    expect(phone.locator("button:visible, #insecure:visible")).to_have_count(0)
    assert fits_width(phone)
    from_file = browser.new_page()
    from_file.goto(phone_files.write_phone_page(tmp_path).as_uri())
    expect(from_file.get_by_text("begins with https://")).to_be_visible()
    from_file.close()
