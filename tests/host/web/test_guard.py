"""Other sites are kept out. A foreign name is only ever a header, sent to our own server."""

from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from eegscreen.web import uploads

FOREIGN = [
    {"Host": "example.org"},
    {"Host": "example.org:{port}", "Origin": "http://example.org:{port}"},
    {"Host": "localhost.example.org:{port}"},
    {"Host": "127.0.0.1:{port}@example.org"},
    {"Origin": "https://example.org"},
    {"Origin": "null"},
    {"Origin": "http://127.0.0.1:1"},
    {"Origin": "http://127.0.0.1:{port}.example.org"},
    {"Sec-Fetch-Site": "cross-site"},
    {"Sec-Fetch-Site": "same-site"},
]
HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def test_foreign_host_or_origin_is_refused_everywhere(api, url):
    requests = [
        ("GET", url, {}),
        ("GET", "about", {}),
        ("POST", "kit/virtual", {}),
        ("POST", "session", {}),
        ("POST", "score", {}),
        ("GET", "log/0/export/csv", {}),
        ("GET", "live", HANDSHAKE),
    ]
    for foreign in FOREIGN:
        headers = {name: value.format(port=urlsplit(url).port) for name, value in foreign.items()}
        for method, path, more in requests:
            status = api.request(method, path, headers=headers | more).status_code
            assert status == 403, (headers, path)
    assert api.get("live", headers=HANDSHAKE).status_code == 101
    assert "No kit is connected" in api.post("session").json()["message"]


def test_websocket_serves_only_the_pages_own_origin(url):
    address = f"{url.replace('http', 'ws')}api/live"
    with connect(address, origin=url.rstrip("/"), proxy=None) as socket:
        assert socket.recv() == '{"kit":null,"signal":null}'
    with pytest.raises(InvalidStatus, match="403"), connect(address, origin="null", proxy=None):
        pass


def test_page_answers_to_localhost_a_tunnel_and_a_link_and_cannot_be_framed(api, url):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    for headers in [{"Host": "localhost:9000", "Origin": "http://localhost:9000"}, link]:
        response = api.get(url, headers=headers)
        assert response.status_code == 200
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
    assert api.get("about", headers=link).status_code == 403


@pytest.mark.parametrize("chunked", [False, True])
def test_upload_over_the_limit_is_refused_and_not_kept(api, monkeypatch, scratch, chunked):
    monkeypatch.setattr(uploads, "MAX_BYTES", 2**20)
    form = httpx.Request("POST", "/", files={"files": ("big.edf", bytes(2**20 + 2**17))})
    body = form.read()
    response = api.post(
        "score",
        content=iter([body]) if chunked else body,
        headers={"Content-Type": form.headers["Content-Type"]},
    )
    assert response.status_code == 413
    assert "1 MiB" in response.json()["message"]
    assert not list(scratch.iterdir())
