"""What every request passes, and every answer carries."""

import asyncio
import hashlib
import hmac
from collections.abc import Mapping
from typing import Any

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from office.web.visit import FILES_AT_ONCE, FORM_BYTES
from server_sync.limits import IDLE_BODY_S
from toolkit.messages import LANGUAGES, HyokoError, current_language

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
LANGUAGE_COOKIE = "hyoko_language"

_FIELDS = 100


def login_cookie_name(request: Request) -> str:
    """With the prefix, a browser lets no other host, and no plain HTTP page, set it."""
    return "__Host-hyoko_login" if request.url.scheme == "https" else "hyoko_login"


def set_cookie(request: Request, response: Response, name: str, value: str, days: int | None = None) -> None:
    secure = request.url.scheme == "https"
    response.set_cookie(name, value, days and days * 86_400, secure=secure, httponly=True, samesite="lax")


def csrf_token(cookie: str) -> str:
    """Bound to the cookie, which is replaced at each login and cannot be worked out from it."""
    return hmac.new(cookie.encode(), b"form", hashlib.sha256).hexdigest()


def refuse_other_sites(request: Request) -> None:
    """Also another port of this host, which the cookie's SameSite would let through."""
    if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
        raise HyokoError("login.forged")


def require_token(cookie: str, token: str) -> None:
    if not hmac.compare_digest(csrf_token(cookie).encode(), token.encode(errors="replace")):
        raise HyokoError("login.forged")


def language_of(request: Request) -> str:
    """The link that was followed, the choice that was kept, the browser's wish, the server's own."""
    wished = [entry.strip()[:2].lower() for entry in request.headers.get("Accept-Language", "").split(",")]
    choices = (request.query_params.get("lang"), request.cookies.get(LANGUAGE_COOKIE), *wished)
    return next((choice for choice in choices if choice in LANGUAGES), current_language())


async def read_form(request: Request, limit_bytes: int) -> FormData:
    """Refused on its stated length, before any is read, or else as soon as it runs past the limit."""
    allowed = limit_bytes + (FORM_BYTES if limit_bytes > FORM_BYTES else 0)  # for the wrapping of files
    too_large = HyokoError("web.too_large", limit_mb=limit_bytes / 1e6)
    if int(request.headers.get("Content-Length", 0)) > allowed:
        raise too_large
    received = 0

    async def receive() -> Mapping[str, Any]:
        nonlocal received
        event = await asyncio.wait_for(request.receive(), IDLE_BODY_S)
        received += len(event.get("body", b""))
        if received > allowed:
            raise too_large
        return event

    try:
        counted = Request(request.scope, receive)  # type: ignore[arg-type]
        return await counted.form(max_files=FILES_AT_ONCE, max_fields=_FIELDS)
    except (HTTPException, MultiPartException, ClientDisconnect, TimeoutError, ValueError):
        raise HyokoError("web.bad_form", files=FILES_AT_ONCE) from None
