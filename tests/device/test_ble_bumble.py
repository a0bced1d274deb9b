"""The firmware's BLE link against a GATT client and a pairing stack that we did not write."""

import asyncio

import pytest
from bumble import att, core

from eegscreen.scoring import score_counts
from support.board import fast_kit, screen, status
from support.board.bumble_link import on_air
from support.firmware import eeg_counts

PASSKEY = 271828


@pytest.fixture(scope="module")
def kit(model):
    settings = {"passkey": PASSKEY, "name": "ward-3", "session_seconds": 1}
    with fast_kit(eeg_counts(), model, settings=settings) as kit:
        yield kit


async def assert_shut_out(phone, kit):
    last = (await asyncio.to_thread(status, kit)).last
    for with_response in (False, True):
        try:
            await phone.send("start", with_response=with_response)
            assert not with_response
        except att.ATT_Error as error:
            assert error.error_code == att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR  # noqa: PT017
    for characteristic in (phone.rx, phone.tx):
        with pytest.raises(att.ATT_Error):
            await characteristic.read_value()
    # A whole session goes by on the serial link, and the stranger has started none.
    assert (await asyncio.to_thread(screen, kit)).seq == last + 1
    assert phone.packets == []


@pytest.mark.parametrize("mtu", [23, 247])
def test_paired_client_gets_the_result_of_predict(kit, model, mtu):
    async def session():
        async with on_air(kit) as phone:
            await phone.connect(mtu)
            await phone.pair(PASSKEY)
            await phone.send("start", code="P017", seconds=20)
            return phone, await phone.receive("result")

    phone, result = asyncio.run(session())
    expected = score_counts(eeg_counts(), model)
    assert expected.probability is not None
    assert (result["probability"], result["verdict"]) == (expected.probability, expected.verdict)
    assert (result["model"], result["code"]) == (model.id, "P017")
    assert phone.advertised_name == "ward-3"
    longest = max(map(len, phone.packets))
    assert longest == 20 if mtu == 23 else 20 < longest <= 244


def test_unpaired_client_gets_nothing(kit):
    async def attempt():
        async with on_air(kit) as phone:
            await phone.connect()
            await assert_shut_out(phone, kit)

    asyncio.run(attempt())


def test_wrong_passkey_gets_nothing(kit):
    async def attempt():
        async with on_air(kit) as phone:
            await phone.connect()
            with pytest.raises(core.ProtocolError):
                await phone.pair(PASSKEY + 1)
            await assert_shut_out(phone, kit)

    asyncio.run(attempt())


def test_encryption_without_a_passkey_gets_nothing(kit):
    async def attempt():
        async with on_air(kit) as phone:
            await phone.connect()
            await phone.pair(None)
            assert phone.connection.is_encrypted
            await assert_shut_out(phone, kit)

    asyncio.run(attempt())


@pytest.mark.parametrize("irk", [None, bytes(range(16))], ids=["fixed address", "private address"])
def test_bond_outlasts_a_power_cycle(kit, model, irk):
    async def visits():
        async with on_air(kit, irk=irk) as first:
            await first.connect()
            await first.pair(PASSKEY)
            await first.send("status")
            await first.receive("status")
            await first.connection.disconnect()
        status(kit)  # by now an idle pass has stored the bond
        kit.reset()
        async with on_air(kit, bonds=first.device.keystore, irk=irk) as again:
            await again.connect()
            await again.connection.encrypt()
            await again.send("status")
            return await again.receive("status")

    assert asyncio.run(visits())["model"] == model.id
