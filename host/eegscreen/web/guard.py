"""Keeps other sites away from the page, and bounds what a request may send."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegscreen.web import uploads

# Any port, so that a tunnel works. A site that points its own name at 127.0.0.1 fails on the name.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_FORM_BYTES = 2**16  # what a request may hold besides its files
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _foreign(scope: Scope, headers: Headers) -> str | None:
    """Why a request is not from the page itself, or None."""
    hosts = headers.getlist("host")
    if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
        return "This page answers only to 127.0.0.1 and localhost."
    own = f"http://{hosts[0]}".lower()
    other_origin = any(origin.lower() != own for origin in headers.getlist("origin"))
    # A picture or a script is fetched with no Origin. A link to the page itself is harmless.
    other_site = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    followed_link = scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    if other_origin or (other_site and not followed_link):
        return "Another site may not use this page."
    return None


class Guard:
    """ASGI middleware, so that it sees WebSockets too."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        refusal = _foreign(scope, headers)
        if scope["type"] == "websocket":
            if refusal:
                await send({"type": "websocket.close"})  # before the handshake, this is a 403
            else:
                await self._app(scope, receive, send)
            return

        limit, received = uploads.MAX_BYTES + _FORM_BYTES, 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:  # a chunked request states no length
                raise HTTPException(413, uploads.limits_text())
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = self._app
        if refusal:
            answer = JSONResponse({"message": refusal}, 403)
        elif int(headers.get("content-length", 0)) > limit:
            answer = JSONResponse({"message": uploads.limits_text()}, 413)
        await answer(scope, receive_within_limit, send_with_headers)
