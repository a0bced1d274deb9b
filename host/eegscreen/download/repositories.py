"""From a DOI to the files of its record, in Zenodo or a Dataverse.

pooch can do this too, but only against fixed hosts, resolving the DOI anew for every file, and
without the sizes and the licence.
"""

import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urljoin

import requests

from eegscreen.download.transfer import HEADERS, TIMEOUT_SECONDS, with_retries
from eegscreen.errors import EegscreenError


class DownloadError(EegscreenError):
    """The network or the repository failed."""


@dataclass(frozen=True)
class RemoteFile:
    name: str
    url: str
    checksum: str
    """As `algorithm:digits`."""
    size: int


@dataclass(frozen=True)
class Listing:
    files: tuple[RemoteFile, ...]
    licence: str | None


def network_error(doi: str, error: requests.RequestException) -> DownloadError:
    answer = error.response
    cause = (
        "the connection failed" if answer is None else f"the server answered {answer.status_code}"
    )
    return DownloadError(
        f"Cannot fetch doi:{doi}: {cause}. Try again later, which keeps what has arrived, or "
        f"download it in a browser from https://doi.org/{doi}."
    )


def list_record(doi: str, resolver: str) -> Listing:
    try:
        landing = with_retries(lambda: _landing_page(f"{resolver.rstrip('/')}/{doi}"))
        zenodo = re.fullmatch(r"10\.5281/zenodo\.(\d+)", doi)
        listing = _zenodo(landing, zenodo[1]) if zenodo else _dataverse(landing, doi)
    except (requests.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        raise _not_understood(doi) from error
    except requests.RequestException as error:
        raise network_error(doi, error) from error
    checksum = re.compile(r"(?:md5|sha1|sha256|sha512):[0-9a-f]+")
    if not listing.files or not all(checksum.fullmatch(f.checksum) for f in listing.files):
        raise _not_understood(doi)
    return listing


def _not_understood(doi: str) -> DownloadError:
    return DownloadError(
        f"The repository of doi:{doi} gave no list of files with checksums. "
        f"Download it in a browser from https://doi.org/{doi}."
    )


def _landing_page(url: str) -> str:
    """Only the address matters: some landing pages turn scripts away while their API answers."""
    with requests.get(url, headers=HEADERS, timeout=TIMEOUT_SECONDS, stream=True) as landing:
        if not landing.history:
            landing.raise_for_status()
        return landing.url


def _get_json(url: str) -> Any:
    def get() -> requests.Response:
        response = requests.get(url, headers=HEADERS, timeout=TIMEOUT_SECONDS)
        response.raise_for_status()
        return response

    return with_retries(get).json()


def _licence(stated: Any) -> str | None:
    name = stated.get("name") or stated.get("id") if isinstance(stated, dict) else stated
    return name if isinstance(name, str) and name.upper() != "NONE" else None


def _zenodo(landing: str, number: str) -> Listing:
    # The DOI of a record as a whole leads to its newest version, which has another number.
    version = re.search(r"/records?/(\d+)", landing)
    address = urljoin(landing, f"/api/records/{version[1] if version else number}")
    record = _get_json(address)
    files = []
    for file in record["files"]:
        name, checksum = file.get("key") or file["filename"], file["checksum"].lower()
        url = f"{address}/files/{quote(name)}/content"
        size = file.get("size") or file.get("filesize") or 0
        files.append(
            RemoteFile(name, url, checksum if ":" in checksum else f"md5:{checksum}", size)
        )
    return Listing(tuple(files), _licence(record.get("metadata", {}).get("license")))


def _dataverse(landing: str, doi: str) -> Listing:
    address = urljoin(landing, f"/api/datasets/:persistentId/?persistentId=doi:{doi}")
    version = _get_json(address)["data"]["latestVersion"]
    files = []
    for item in version["files"]:
        file = item["dataFile"]
        checksum = file.get("checksum") or {"type": "MD5", "value": file["md5"]}
        # A table is served converted unless the original, which the checksum is of, is asked for.
        query = "?format=original" if file.get("originalFileFormat") else ""
        files.append(
            RemoteFile(
                file.get("originalFileName") or file["filename"],
                urljoin(landing, f"/api/access/datafile/{file['id']}{query}"),
                f"{checksum['type'].replace('-', '')}:{checksum['value']}".lower(),
                file.get("filesize") or 0,
            )
        )
    return Listing(tuple(files), _licence(version.get("license")))
