"""What the page can ask of a kit, and of the model."""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Form, UploadFile, WebSocket, WebSocketDisconnect
from fastapi.requests import HTTPConnection
from fastapi.responses import PlainTextResponse

from eegscreen.errors import InputError
from eegscreen.kit import list_ports
from eegscreen.recordings import ReadOptions
from eegscreen.simulator.virtual_kit import Electrode
from eegscreen.web import sheet, sources, uploads
from eegscreen.web.background import in_background
from eegscreen.web.logbook import Filter, Format
from eegscreen.web.pages import words
from eegscreen.web.station import Station

_PUSH_S = 0.1

router = APIRouter(prefix="/api")


def _station(connection: HTTPConnection) -> Station:
    return connection.app.state.station


def _read_options(
    rate: Annotated[float | None, Form()] = None, unit: Annotated[str | None, Form()] = None
) -> ReadOptions:
    return ReadOptions(rate=rate, unit=unit)


Here = Annotated[Station, Depends(_station)]
Options = Annotated[ReadOptions, Depends(_read_options)]
Channel = Annotated[str | None, Form()]
Name = Annotated[str | None, Body(embed=True, min_length=1, max_length=256)]
Wanted = Annotated[Filter, Depends()]


@router.get("/about")
def about(station: Here) -> dict[str, Any]:
    limits = {"bytes": uploads.MAX_BYTES, "files": uploads.MAX_FILES}
    return words() | {
        "model": sheet.model_facts(station.model),
        "limits": limits | {"text": uploads.limits_text()},
        "folder": str(station.out),
    }


@router.websocket("/live")
async def live(socket: WebSocket, station: Here) -> None:
    """Sends the parts of the snapshot that changed. A slow page skips some, and never lags."""
    await socket.accept()
    leaving = asyncio.ensure_future(socket.receive())  # the page sends nothing but its goodbye
    sent: dict[str, Any] = {}
    with suppress(WebSocketDisconnect):
        while not leaving.done():
            now = station.snapshot()
            if news := {key: now[key] for key in now if key not in sent or now[key] != sent[key]}:
                await socket.send_json(news)
            sent = now
            await asyncio.wait([leaving], timeout=_PUSH_S)
    leaving.cancel()


@router.post("/score")
async def score(
    station: Here, files: list[UploadFile], options: Options, channel: Channel = None
) -> sheet.Sheet:
    def work() -> sheet.Sheet:
        with uploads.received(files) as recordings:
            return sheet.upload_sheet(recordings, station.model, channel=channel, options=options)

    return await in_background(work)


# Choosing a kit


@router.post("/find/port")
def find_ports() -> list[str]:
    return list_ports()


@router.post("/find/ble")
async def find_ble() -> list[str]:
    return await sources.find_ble_kits()


@router.post("/kit")
async def connect(station: Here, port: Name = None, ble: Name = None) -> None:
    await in_background(lambda: station.connect(lambda: sources.Source(port=port, ble=ble)))


@router.post("/kit/virtual")
async def connect_virtual(
    station: Here,
    options: Options,
    files: list[UploadFile] | None = None,
    channel: Channel = None,
    speed: Annotated[float, Form(ge=1, le=50)] = 1,
) -> None:
    def make_source() -> sources.Source:
        if not files:
            return sources.play_generated(station.model, speed=speed)
        with uploads.received(files) as recordings:
            return sources.play_upload(
                recordings, station.model, channel=channel, options=options, speed=speed
            )

    await in_background(lambda: station.connect(make_source))


@router.post("/kit/practice")
def practise(
    station: Here,
    electrode: Annotated[Electrode | None, Body()] = None,
    plugged: Annotated[bool | None, Body()] = None,
) -> None:
    source = station.watch.source
    if not isinstance(source, sources.VirtualSource):
        raise InputError("Faults can be practised only on the virtual kit.")
    source.practise(electrode=electrode, plugged=plugged)


@router.delete("/kit")
def disconnect(station: Here) -> None:
    station.disconnect()


# Sessions


@router.post("/session")
def start(
    station: Here, code: Name = None, keep: Annotated[bool | None, Body()] = None
) -> dict[str, int]:
    return {"seq": station.watch.kit.start(code=code, keep=keep).seq}


@router.delete("/session")
def cancel(station: Here) -> None:
    station.watch.kit.cancel()


# The log


@router.post("/log")
async def read_log(station: Here) -> str:
    return (await in_background(station.read_log)).reading


@router.get("/log/{reading}")
def view_log(station: Here, reading: str, wanted: Wanted) -> dict[str, Any]:
    return station.logbook(reading).view(wanted)


@router.get("/log/{reading}/result/{seq}")
def stored_result(station: Here, reading: str, seq: int) -> sheet.Sheet:
    logbook = station.logbook(reading)
    return sheet.kit_sheet(logbook.entry(seq), station.model, notes=logbook.notes)


@router.get("/log/{reading}/export/{kind}", response_class=PlainTextResponse)
def export_log(station: Here, reading: str, kind: Format, wanted: Wanted) -> str:
    return station.logbook(reading).export(wanted, kind)


@router.post("/log/{reading}/saved")
def free_log(station: Here, reading: str) -> None:
    station.logbook(reading).free_room()


@router.get("/holdings")
async def holdings(station: Here) -> dict[str, Any]:
    return await in_background(station.holdings)


@router.post("/erase")
async def erase(
    station: Here, code: Name = None, seq: Annotated[int | None, Body(ge=1)] = None
) -> dict[str, int]:
    return asdict(await in_background(lambda: station.erase(code=code, seq=seq)))
