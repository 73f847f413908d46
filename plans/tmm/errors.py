"""The error bodies of /api/tmm/. Clients match on their fixed words, which are therefore not translated."""

import re
import uuid
from http import HTTPStatus
from typing import Any

from django.http import Http404
from rest_framework.request import Request
from rest_framework.response import Response

from plans.detections.drafts import MismatchError, PrototypeGoneError
from plans.documents import Document, InvalidError
from plans.tmm.query import QueryError
from vitara.web.errors import api_exception_handler


def reply_to(error: Exception, context: dict[str, Any]) -> Response | None:
    request, view = context["request"], context["view"]
    if body := _own_error(error, noun=view.noun, is_patch=request.method == "PATCH"):
        response = Response(status=body["statusCode"])
    elif (standard := api_exception_handler(error, context)) is not None:
        response, detail = standard, standard.data
        message = detail.get("detail", detail) if isinstance(detail, dict) else detail
        body = _plain(response.status_code, str(message))
    else:
        return None
    if view.action == "chart_data":  # This one route has a shape of its own.
        body |= {"statusCode": str(body["statusCode"]), "error": body["error"].capitalize()}
    response.data = body | {"requestId": _request_id(request)}
    return response


def _own_error(error: Exception, *, noun: str, is_patch: bool) -> Document | None:
    match error:
        case MismatchError():
            return _plain(400, "Detection value does not match prototype schema") | {
                "error": "Detection Not Valid",
                "detection": error.document,
                "prototype": error.prototype.document,
                "validationErrors": [problem.message for problem in error.problems],
            }
        case InvalidError():
            subject = f"Patched {noun.lower()}" if is_patch else noun
            return _plain(400, f"{subject} is not valid") | {
                "error": "Invalid CRUD Resource",
                "resource": error.document,
                "validationErrors": [problem.message for problem in error.problems],
            }
        case PrototypeGoneError():
            return _plain(404, "Prototype not found") | {
                "error": "Prototype Not Found",
                "prototypeId": error.identifier,
            }
        case QueryError():
            return _plain(400, str(error))
        case Http404():
            return _plain(404, str(error) or "Not found.")
    return None


def _plain(status: int, message: str) -> Document:
    return {"statusCode": status, "error": HTTPStatus(status).phrase, "message": message}


def _request_id(request: Request) -> str:
    given = request.headers.get("X-Request-Id", "")
    return given if re.fullmatch(r"[\w.:-]{1,100}", given) else str(uuid.uuid4())
