"""Logging in and out."""

import re
import time
from typing import Any

from starlette.responses import Response

from office.web.accounts import NAME_CHARACTERS
from office.web.visit import Action, Page, Visit, go_to
from toolkit.textfile import tidy_name

_OWN_PAGE = re.compile(r"/(\w[\w/]*)?(\?[\w=&%+.~-]*)?", re.ASCII)


def _view(visit: Visit) -> dict[str, Any] | Response:
    if visit.user and not visit.problems:
        return _onward(visit)
    return {"has_users": bool(visit.office.accounts.names())}


def _log_in(visit: Visit) -> Response:
    office, client = visit.office, visit.request.client
    name = tidy_name(visit.typed("name"))[: NAME_CHARACTERS + 1]
    office.throttle.admit(name, client.host if client else "", time.monotonic())
    visit.cookie = office.accounts.log_in(name, visit.typed("password"))
    office.throttle.forgive(name)
    return _onward(visit)


def _log_out(visit: Visit) -> Response:
    visit.office.accounts.log_out(visit.cookie)
    visit.office.news.pop(visit.cookie, None)
    return go_to("/login")


def _onward(visit: Visit) -> Response:
    return go_to(visit.asked("next") if _OWN_PAGE.fullmatch(visit.asked("next")) else "/")


PAGES = [Page("/login", "login.html", _view, {"in": Action(_log_in), "out": Action(_log_out)}, public=True)]
