"""Parts of a page that refresh themselves. static/js/live.js is the other half."""

import hashlib
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

VERSION_HEADER = "X-Live-Version"
ANSWER_HEADER = "X-Live-Answer"


def render_live(request: HttpRequest, template: str, context: dict[str, Any]) -> HttpResponse:
    """Answer 204 when the browser already shows this, so that a quiet page is left alone."""
    html = render_to_string(template, context, request)
    version = hashlib.sha256(html.encode()).hexdigest()[:20]
    if request.headers.get(VERSION_HEADER) == version:
        return HttpResponse(status=204)
    return HttpResponse(html, headers={VERSION_HEADER: version})


def render_answer(
    request: HttpRequest, message: str, *, status: int = 200, unsaved: str = ""
) -> HttpResponse:
    """The reply to a button inside a live region. It is shown as a notice, and every region refreshes.

    `unsaved` is text that the user typed and would otherwise lose.
    """
    context = {"message": message, "failed": status >= 400, "unsaved": unsaved}
    html = render_to_string("web/answer.html", context, request)
    return HttpResponse(html, status=status, headers={ANSWER_HEADER: "1"})
