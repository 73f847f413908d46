"""Parts of a page that refresh themselves. static/js/live.js is the other half."""

import hashlib
from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from vitara.web.errors import ConflictError
from vitara.web.forms import errors_in_words

VERSION_HEADER = "X-Live-Version"
ANSWER_HEADER = "X-Live-Answer"


def render_live(request: HttpRequest, template: str, context: dict[str, Any]) -> HttpResponse:
    """Answer 204 when the browser already shows this, so that a quiet page is left alone."""
    html = render_to_string(template, context, request)
    version = hashlib.sha256(html.encode()).hexdigest()[:20]
    if request.headers.get(VERSION_HEADER) == version:
        return HttpResponse(status=204)
    return HttpResponse(html, headers={VERSION_HEADER: version})


def answer(request: HttpRequest, act: Callable[..., str], form: BaseForm | None = None) -> HttpResponse:
    """The reply to a button inside a live region: it is shown as a notice, and every region refreshes.

    `act` gets the form's values, and returns what to say. A refusal quotes the note back, so it is not lost.
    """
    if form is not None and not form.is_valid():
        message, status = errors_in_words(form), 400
    else:
        try:
            message, status = act(**(form.cleaned_data if form is not None else {})), 200
        except ValidationError as refusal:
            message, status = " ".join(refusal.messages), 400
        except ConflictError as conflict:
            message, status = str(conflict), 409
    failed = status != 200
    context = {"message": message, "failed": failed, "unsaved": failed and request.POST.get("note")}
    html = render_to_string("web/answer.html", context, request)
    return HttpResponse(html, status=status, headers={ANSWER_HEADER: "1"})
