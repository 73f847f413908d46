"""Logs for a collector: one JSON object a line, tied together by request ids, with no patient data."""

import json
import logging
import re
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from datetime import UTC, datetime
from uuid import uuid4

from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]

HEADER = "X-Request-ID"
PLAIN_ID = re.compile(r"[A-Za-z0-9_-]{8,64}")

request_id = ContextVar("request_id", default="")
requests = logging.getLogger("vitara.requests")


def log_requests(get_response: Handler) -> Handler:
    """Names the route and not the address, which can hold a searched name or a reset token."""

    def middleware(request: HttpRequest) -> HttpResponse:
        given, began = request.headers.get(HEADER, ""), time.perf_counter()
        request_id.set(given if PLAIN_ID.fullmatch(given) else uuid4().hex)
        response = get_response(request)
        response[HEADER] = request_id.get()
        facts = {
            "method": request.method,
            "route": request.resolver_match.view_name if request.resolver_match else None,
            "status": response.status_code,
            "ms": round((time.perf_counter() - began) * 1000),
        }
        requests.info("request", extra={"facts": facts})
        return response

    return middleware


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get() or None,
            **getattr(record, "facts", {}),
        }
        if record.exc_info and record.exc_info[0]:
            # Not the exception's own message: a database's can quote the row that it refused.
            line["error"] = record.exc_info[0].__name__
            line["traceback"] = "".join(traceback.format_tb(record.exc_info[2]))
            if record.name.startswith("celery"):
                line["message"] = str(line["message"]).partition(" raised ")[0]
        return json.dumps(line)
