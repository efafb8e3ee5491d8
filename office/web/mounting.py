"""The pages' place in the office server."""

from threading import Lock

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from server_sync.archive import Archive


def mount(app: FastAPI, archive: Archive) -> None:
    """Call it last: it answers every path that is left."""
    app.mount("/", _OnFirstVisit(archive))


class _OnFirstVisit:
    """The pages bring in the solver and the sheets, which take seconds to load. No device waits for that."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._site: ASGIApp | None = None
        self._loading = Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        site = await run_in_threadpool(self._load)
        await site(scope, receive, send)

    def _load(self) -> ASGIApp:
        from office.web.site import create_site

        with self._loading:
            self._site = self._site or create_site(self._archive)
            return self._site
