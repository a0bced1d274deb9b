"""The application: its guard, its routes, its files, and how errors reach the page."""

import mimetypes
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from eegscreen.errors import EegscreenError, InputError
from eegscreen.recordings import MissingChannelError, MissingRateError
from eegscreen.web import routes, study_routes
from eegscreen.web.guard import Guard
from eegscreen.web.pages import STATIC, render
from eegscreen.web.station import Station
from eegscreen.web.wording import for_page


def create_app(station: Station) -> FastAPI:
    # Windows takes this from its registry, where it is often wrong, and modules then do not load.
    mimetypes.add_type("text/javascript", ".js")
    app = FastAPI(openapi_url=None)
    app.state.station = station
    app.add_middleware(Guard)
    app.include_router(routes.router)
    app.include_router(study_routes.router)
    for path in ("/", "/index.html"):
        app.add_route(path, lambda _: HTMLResponse(render("operator.html")))
    app.mount("/", StaticFiles(directory=STATIC))
    app.exception_handler(EegscreenError)(_own_error)
    app.exception_handler(RequestValidationError)(_invalid_request)
    app.exception_handler(HTTPException)(_http_error)
    return app


def _own_error(_request: Request, error: EegscreenError) -> JSONResponse:
    """`ask` names the field that would settle it."""
    body: dict[str, Any] = {"message": for_page(str(error))}
    if isinstance(error, MissingChannelError):
        body |= {"ask": "channel", "channels": error.available}
    elif isinstance(error, MissingRateError):
        body["ask"] = "rate"
    elif "--unit" in str(error):
        body["ask"] = "unit"
    return JSONResponse(body, 400 if isinstance(error, InputError) else 409)


def _invalid_request(_request: Request, error: RequestValidationError) -> JSONResponse:
    first = error.errors()[0]
    return JSONResponse({"message": f"Check {first['loc'][-1]}: {first['msg']}."}, 400)


def _http_error(_request: Request, error: HTTPException) -> JSONResponse:
    return JSONResponse({"message": error.detail}, error.status_code)
