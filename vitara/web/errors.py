import logging
import sys
from typing import Any

from django.core.exceptions import RequestDataTooBig, ValidationError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _
from rest_framework import exceptions, status
from rest_framework.response import Response
from rest_framework.serializers import as_serializer_error
from rest_framework.views import exception_handler

from vitara import disk
from vitara.audit.erasures import is_from_an_erasure
from vitara.db import is_outage
from vitara.serving.spool import SpoolError
from vitara.web.parsers import BodyTooLarge

logger = logging.getLogger(__name__)

TRY_AGAIN = {"Retry-After": "30"}


class ConflictError(Exception):
    """Someone else got there first. `facts` go into the API's 409 beside the message."""

    def __init__(self, message: str, **facts: Any) -> None:
        super().__init__(message)
        self.facts = facts


class Unavailable(exceptions.APIException):
    status_code = status.HTTP_503_SERVICE_UNAVAILABLE
    wait = int(TRY_AGAIN["Retry-After"])


def api_exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    """Services raise Django's exceptions; this gives them their API form."""
    if isinstance(error, ConflictError):
        return Response({"detail": str(error), **error.facts}, status=status.HTTP_409_CONFLICT)
    if reason := _lack_of_room(error):
        error = Unavailable(reason)
    if isinstance(error, ValidationError):
        error = exceptions.ValidationError(as_serializer_error(error))
    if isinstance(error, RequestDataTooBig):
        error = BodyTooLarge()
    if isinstance(error, Http404) or is_from_an_erasure(error):
        error = exceptions.NotFound()
    return exception_handler(error, context)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": _("Not found.")}, status=404)
    return render(request, "404.html", status=404)


class ErasedMeanwhile(MiddlewareMixin):
    """For pages, and for a view that fails only as it commits."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return not_found(request, error) if is_from_an_erasure(error) else None


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not _is_from_a_program(request):
        return HttpResponse(render_to_string("400.html"), status=400)
    if isinstance(exception, RequestDataTooBig):
        return JsonResponse({"detail": BodyTooLarge().detail}, status=413)
    detail = _(
        "The request is malformed, or its host name is not in VITARA_BASE_URL or VITARA_ALLOWED_HOSTS."
    )
    return JsonResponse({"detail": detail}, status=400)


def server_error(request: HttpRequest) -> HttpResponse:
    """Pages are drawn without the request here, since its user and session need the database."""
    error = sys.exception()
    reason = _lack_of_room(error)
    if not reason and isinstance(error, Exception) and is_outage(error):
        reason = _("Vitara's database is not answering. What you sent may not have been saved; try again.")
    if reason and _is_from_a_program(request):
        return JsonResponse({"detail": reason}, status=503, headers=TRY_AGAIN)
    if reason:
        return HttpResponse(render_to_string("503.html", {"reason": reason}), status=503, headers=TRY_AGAIN)
    if _is_from_a_program(request):
        detail = _("Something went wrong. What you sent may not have been saved.")
        return JsonResponse({"detail": detail}, status=500)
    return HttpResponse(render_to_string("500.html"), status=500)


def _lack_of_room(error: BaseException | None) -> str:
    """What to tell the caller, if that is what went wrong. The log is told too."""
    if disk.cannot_be_written(error):
        logger.error("The disk cannot be written: it is full, read-only or failing. Nothing is being saved.")
        return _(
            "The server's disk is full or cannot be written, so nothing was saved. "
            "Tell the clinic, and try again later."
        )
    if isinstance(error, SpoolError):
        logger.warning("A request was refused, since too many large ones are under way.")
        return _("Too many large transfers are under way, so nothing was saved. Try again shortly.")
    return ""


def _is_from_a_program(request: HttpRequest) -> bool:
    return request.path.startswith(("/api/", "/fhir")) or "HX-Request" in request.headers
