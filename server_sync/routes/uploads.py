"""Resumable uploads by tus 1.0.0, with its checksum extension. A manifest creates them.

A PATCH body may be gzip-encoded; offsets and checksums always count the plain bytes.
"""

import base64
import hashlib
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Request, Response
from starlette.concurrency import run_in_threadpool

from server_sync import limits
from server_sync.routes.access import DeviceName, TheArchive
from server_sync.routes.answers import REFUSALS
from server_sync.routes.bodies import read_body
from server_sync.wire import TUS_CONTENT_TYPE, TUS_VERSION
from toolkit.messages import HyokoError

_FILE = "/sessions/{session_id}/files/{sha256}"
_THINNED = "/sessions/{session_id}/thinned"
_ALGORITHMS = ("sha1", "sha256")
_BYTES = {"requestBody": {"content": {TUS_CONTENT_TYPE: {"schema": {"type": "string", "format": "binary"}}}}}

router = APIRouter(responses=REFUSALS)


async def _speaks_tus(device: DeviceName, tus_resumable: Annotated[str, Header()] = "") -> str:
    if tus_resumable != TUS_VERSION:
        raise HyokoError("server.tus_version", wanted=TUS_VERSION)
    return device


_Device = Annotated[str, Depends(_speaks_tus)]
_Offset = Annotated[int, Header(ge=0)]
_Checksum = Annotated[str, Header()]


@router.options(_FILE, status_code=204)
@router.options(_THINNED, status_code=204)
def describe_tus() -> Response:
    """The version and extensions of tus."""
    return _answer(
        204,
        Tus_Version=TUS_VERSION,
        Tus_Extension="checksum",
        Tus_Checksum_Algorithm=",".join(_ALGORITHMS),
        Tus_Max_Size=limits.SESSION_BYTES,
    )


@router.head(_FILE)
def file_offset(session_id: str, sha256: str, device: _Device, archive: TheArchive) -> Response:
    """Where to resume. The offset equals the length only once the file is verified and durable."""
    offset, size = archive.intake.file_offset(session_id, device, sha256)
    return _answer(200, Upload_Offset=offset, Upload_Length=size)


@router.patch(_FILE, status_code=204, openapi_extra=_BYTES)
async def append_to_file(
    session_id: str,
    sha256: str,
    request: Request,
    device: _Device,
    archive: TheArchive,
    upload_offset: _Offset,
    upload_checksum: _Checksum = "",
) -> Response:
    """Add bytes. What arrives before a break is kept; a whole file with the wrong hash is discarded."""
    data = await _chunk(request, upload_checksum)
    append = archive.intake.append_file
    offset, size = await run_in_threadpool(append, session_id, device, sha256, upload_offset, data)
    if offset == size:
        request.app.state.on_arrival(session_id)
    return _answer(204, Upload_Offset=offset)


@router.head(_THINNED)
def thinned_offset(session_id: str, device: _Device, archive: TheArchive) -> Response:
    """Where to continue the thinned copy, which has no final length."""
    offset = archive.intake.thinned_offset(session_id, device)
    return _answer(200, Upload_Offset=offset, Upload_Defer_Length=1)


@router.patch(_THINNED, status_code=204, openapi_extra=_BYTES)
async def append_to_thinned(
    session_id: str,
    request: Request,
    device: _Device,
    archive: TheArchive,
    upload_offset: _Offset,
    upload_checksum: Annotated[str, Header(min_length=1)],
) -> Response:
    """Add an increment. The office uses it at once, so it must carry a checksum."""
    data = await _chunk(request, upload_checksum)
    offset = await run_in_threadpool(archive.intake.append_thinned, session_id, device, upload_offset, data)
    request.app.state.on_arrival(session_id)
    return _answer(204, Upload_Offset=offset)


@router.delete(_THINNED, status_code=204)
def restart_thinned(session_id: str, device: _Device, archive: TheArchive) -> Response:
    """Empty the thinned copy, for a device that had to make its own anew."""
    archive.intake.drop_thinned(session_id, device)
    return _answer(204)


async def _chunk(request: Request, checksum: str) -> bytes:
    if request.headers.get("content-type") != TUS_CONTENT_TYPE:
        raise HyokoError("server.unsupported", header="Content-Type", wanted=TUS_CONTENT_TYPE)
    algorithm, _, stated = checksum.partition(" ")
    if checksum and algorithm not in _ALGORITHMS:
        raise HyokoError("server.bad_request", entry="upload-checksum")
    data = (await read_body(request, limits.CHUNK_BYTES)).data
    if checksum and base64.b64encode(hashlib.new(algorithm, data).digest()).decode() != stated:
        raise HyokoError("server.wrong_checksum")
    return data


def _answer(status: int, **values: object) -> Response:
    headers = {name.replace("_", "-"): str(value) for name, value in values.items()}
    return Response(None, status, {"Tus-Resumable": TUS_VERSION, "Cache-Control": "no-store", **headers})
