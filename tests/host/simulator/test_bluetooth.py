"""The simulated `bluetooth` has the faults of the real one, so careless firmware fails here too."""

import pytest
from mpremote.transport import TransportExecError

PRELUDE = """
    import bluetooth, time
    ble, events = bluetooth.BLE(), []
    ble.irq(lambda event, data: events.append((event, data)))
    ble.active(True)
    ((tx, rx),) = ble.gatts_register_services(
        ((bluetooth.UUID(0x1234), ((bluetooth.UUID(1), 0x10), (bluetooth.UUID(2), 0x08))),)
    )
    ble.gap_advertise(100_000, b"")
    def client():
        return [data for event, data in events if event == 1][-1]
"""


@pytest.mark.parametrize(("mtu", "payload"), [(23, 20), (247, 244), (517, 253)])
def test_notification_reaches_an_unpaired_client_cut_to_the_mtu(kit, run, mtu, payload):
    phone = kit.connect_ble(mtu=mtu)
    run("ble.gatts_notify(client()[0], tx, bytes(300))")
    assert len(phone.read(60)) == payload


def test_write_is_cut_to_20_bytes_until_the_buffer_is_set(kit, run):
    phone = kit.connect_ble(mtu=247)
    phone.write(bytes(100))
    assert run("print(len(ble.gatts_read(rx)))") == "20"
    run("ble.gatts_set_buffer(rx, 150, True)")
    phone.write(bytes(100))
    phone.write(bytes(100))
    assert run("print(len(ble.gatts_read(rx)), len(ble.gatts_read(rx)))") == "150 0"


def test_burst_of_notifications_raises_enomem_until_the_queue_drains(kit, run):
    kit.connect_ble()
    with pytest.raises(TransportExecError, match="ENOMEM"):
        run("for _ in range(50): ble.gatts_notify(client()[0], tx, b'x')")
    run("time.sleep_ms(100); ble.gatts_notify(client()[0], tx, b'x')")


def test_connection_handle_is_not_0(kit, run):
    kit.connect_ble()
    with pytest.raises(TransportExecError, match="ENOTCONN"):
        run("ble.gatts_notify(0, tx, b'x')")


def test_advertising_stops_at_a_connection_and_stays_off(kit, run):
    kit.connect_ble().disconnect()
    assert not kit.radio.advertising


def test_buffer_in_an_event_does_not_outlast_the_handler(kit, run):
    kit.connect_ble()
    assert run("print(any(client()[2]))") == "False"


def test_advertisement_over_31_bytes_is_refused(run):
    with pytest.raises(TransportExecError, match="OSError"):
        run("ble.gap_advertise(100_000, bytes(32))")
