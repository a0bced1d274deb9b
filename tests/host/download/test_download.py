"""Against a loopback server that answers as the Zenodo and Dataverse APIs are documented to."""

import hashlib
import io
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from eegscreen import __version__
from eegscreen.cohorts import load_cohort
from eegscreen.download import transfer, unpacking
from support.cohort_trees import write_aszed

ZENODO = "/api/records/14178398"
ARCHIVE = f"{ZENODO}/files/ASZED%20153.zip/content"
DATAVERSE = "/api/datasets/:persistentId/?persistentId=doi:10.18150/repod.0107441"
WARSAW = {"h01.edf": b"control" * 999, "s01.edf": b"patient" * 999}


class Handler(BaseHTTPRequestHandler):
    """A route is bytes to send, an address to redirect to, or a status."""

    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.agents.add(self.headers["User-Agent"])
        answer = self.server.routes.get(self.path, 404)
        if self.server.refusals.get(self.path):
            answer = self.server.refusals[self.path].pop()
        body = answer if isinstance(answer, bytes) else b""
        if body and self.server.knows_ranges and self.headers["Range"]:
            start = int(self.headers["Range"][len("bytes=") : -1])
            self.server.starts.append(start)
            self.send_response(206 if start < len(body) else 416)
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
            body = body[start:]
        else:
            self.send_response({bytes: 200, str: 302}.get(type(answer), answer))
        if answer == 429:
            self.send_header("Retry-After", "30")
        if isinstance(answer, str):
            self.send_header("Location", answer)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: 100 if self.path in self.server.cut else None])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.routes, httpd.asked, httpd.cut, httpd.agents = {}, [], set(), set()
        httpd.refusals, httpd.starts, httpd.waits, httpd.knows_ranges = {}, [], [], False
        monkeypatch.setattr(transfer, "sleep", httpd.waits.append)
        monkeypatch.setenv("EEGSCREEN_DOI_RESOLVER", f"http://127.0.0.1:{httpd.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def md5(content):
    return hashlib.md5(content).hexdigest()


def publish_aszed(server, members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    zipped = content.getvalue()
    file = {"key": "ASZED 153.zip", "size": len(zipped), "checksum": f"md5:{md5(zipped)}"}
    record = {"id": 14178398, "metadata": {"license": {"id": "cc-by-4.0"}}, "files": [file]}
    server.routes |= {
        "/10.5281/zenodo.14178398": "/records/14178398",
        "/records/14178398": b"<html>",
        ZENODO: json.dumps(record).encode(),
        ARCHIVE: zipped,
    }


@pytest.fixture
def warsaw(server):
    files = []
    for number, (name, content) in enumerate(WARSAW.items()):
        checksum = {"type": "SHA-1", "value": hashlib.sha1(content).hexdigest()}
        digest = {"checksum": checksum} if number else {"md5": md5(content)}
        files.append(
            {"dataFile": {"id": number, "filename": name, "filesize": len(content), **digest}}
        )
        server.routes[f"/api/access/datafile/{number}"] = content
    version = {"license": {"name": "CC0 1.0"}, "files": files}
    server.routes |= {
        "/10.18150/repod.0107441": "/dataset.xhtml",
        DATAVERSE: json.dumps({"status": "OK", "data": {"latestVersion": version}}).encode(),
    }
    return server


def shown(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.edf")}


def test_aszed_is_fetched_unpacked_and_credited(server, cli, tmp_path):
    tree = write_aszed(tmp_path / "tree", {1: ("Patient", [1]), 2: ("Control", [2])})
    files = [path for path in tree.rglob("*") if path.is_file()]
    publish_aszed(server, {f"ASZED-153/{p.relative_to(tree)}": p.read_bytes() for p in files})
    run = cli("download", "aszed", "--out", tmp_path / "out")
    assert "Licence: cc-by-4.0" in run.out
    assert "10.5281/zenodo.14178398" in run.out
    assert len(load_cohort(tmp_path / "out").entries) == 8
    assert not list((tmp_path / "out").rglob("*.zip"))


def test_every_request_names_the_program_and_its_version(warsaw, cli, tmp_path):
    assert cli("download", "warsaw", "--out", tmp_path / "out").code == 0
    assert len(warsaw.asked) == 5
    assert [agent.split()[0] for agent in warsaw.agents] == [f"eegscreen/{__version__}"]


def test_warsaw_is_fetched_once_and_mended_when_a_file_is_lost(warsaw, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Licence: CC0 1.0\nCite: Olejarczyk" in cli("download", "Warsaw").out
    warsaw.asked.clear()
    assert "already holds 2 files" in cli("download", "warsaw").out
    assert warsaw.asked == []
    (tmp_path / "warsaw/h01.edf").unlink()
    assert cli("download", "warsaw").code == 0
    assert shown(tmp_path / "warsaw") == WARSAW


def test_mending_keeps_what_the_user_added(server, cli, tmp_path):
    publish_aszed(server, {"ASZED/a.edf": b"data"})
    cli("download", "aszed", "--out", tmp_path)
    (tmp_path / "ASZED/a.edf").rename(tmp_path / "ASZED/mine.edf")
    cli("download", "aszed", "--out", tmp_path)
    assert shown(tmp_path / "ASZED") == {"a.edf": b"data", "mine.edf": b"data"}


@pytest.mark.parametrize(
    ("answer", "cause"), [(b"other", "wrong checksum"), (503, "503"), (None, "connection failed")]
)
def test_a_failure_leaves_no_half_cohort_and_the_next_try_resumes(
    warsaw, cli, tmp_path, answer, cause
):
    second = "/api/access/datafile/1"
    warsaw.routes[second] = answer or WARSAW["s01.edf"]
    warsaw.cut = set() if answer else {second}
    run = cli("download", "warsaw", "--out", tmp_path)
    assert (run.code, shown(tmp_path)) == (1, {})
    assert cause in run.err
    warsaw.routes[second], warsaw.cut = WARSAW["s01.edf"], set()
    assert cli("download", "warsaw", "--out", tmp_path).code == 0
    assert shown(tmp_path) == WARSAW
    assert warsaw.asked.count("/api/access/datafile/0") == 1


def test_a_line_that_keeps_dropping_gets_there_in_parts(warsaw, cli, tmp_path):
    warsaw.knows_ranges, warsaw.cut = True, {"/api/access/datafile/1"}
    assert cli("download", "warsaw", "--out", tmp_path).code == 0
    assert (shown(tmp_path), warsaw.starts) == (WARSAW, list(range(100, 6993, 100)))


def test_a_busy_server_is_asked_again_when_it_says(warsaw, cli, tmp_path):
    warsaw.refusals = {DATAVERSE: [502, 503], "/api/access/datafile/0": [429]}
    assert cli("download", "warsaw", "--out", tmp_path).code == 0
    assert (shown(tmp_path), warsaw.waits) == (WARSAW, [0.5, 1, 30])


def test_a_file_that_is_gone_is_not_asked_for_again(warsaw, cli, tmp_path):
    del warsaw.routes["/api/access/datafile/1"]
    assert "404" in cli("download", "warsaw", "--out", tmp_path).err
    assert warsaw.waits == []


@pytest.mark.parametrize(
    ("knows_ranges", "kept"), [(True, None), (False, None), (True, b"spoilt"), (True, bytes(9999))]
)
def test_the_next_run_goes_on_from_the_part_that_arrived(warsaw, cli, tmp_path, knows_ranges, kept):
    warsaw.cut = {"/api/access/datafile/1"}
    assert cli("download", "warsaw", "--out", tmp_path).code == 1
    [part] = tmp_path.rglob("*.part")
    if kept:
        part.write_bytes(kept)
    warsaw.knows_ranges, warsaw.cut = knows_ranges, set()
    assert cli("download", "warsaw", "--out", tmp_path).code == 0
    assert shown(tmp_path) == WARSAW
    assert warsaw.starts == ([len(kept or bytes(100))] if knows_ranges else [])
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.parametrize(
    "answer", [b"<html>", b"{}", b'{"files": []}', b'{"files": [{"key": "a"}]}']
)
def test_an_answer_with_no_checksummed_files_is_reported(server, cli, tmp_path, answer):
    publish_aszed(server, {})
    server.routes[ZENODO] = answer
    run = cli("download", "aszed", "--out", tmp_path)
    assert run.code == 1
    assert "no list of files" in run.err


@pytest.mark.parametrize("name", ["../../out.txt", "a\\..\\..\\..\\out.txt", "{tmp}/out.txt"])
def test_an_archive_that_reaches_outside_its_folder_is_not_unpacked(server, cli, tmp_path, name):
    publish_aszed(server, {"fine.edf": b"data", name.format(tmp=tmp_path): b"data"})
    run = cli("download", "aszed", "--out", tmp_path / "a/b/c")
    assert run.code == 1
    assert "unsafe name" in run.err
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".txt", ".edf")]


def test_an_archive_that_swells_past_the_limit_is_not_unpacked(server, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 10_000)
    publish_aszed(server, {"a.edf": bytes(10_001)})
    assert "would unpack" in cli("download", "aszed", "--out", tmp_path).err
    assert shown(tmp_path) == {}


def test_an_unknown_name_or_an_occupied_folder_is_refused_before_any_request(server, cli, tmp_path):
    (tmp_path / "thesis.txt").touch()
    runs = cli("download", "moscow"), cli("download", "aszed", "--out", tmp_path)
    assert ([run.code for run in runs], server.asked) == ([2, 2], [])
    assert "aszed or warsaw" in runs[0].err
