"""Checking detections against thresholds, here or at `VALIDATION_SERVICE_URL`."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from django.conf import settings

from plans.documents import Document, is_storable
from plans.prototypes.rules import Definition
from plans.thresholds import rules
from vitara.notifications.channels.base import PassingError, PermanentError, ServiceSession

logger = logging.getLogger(__name__)

SECONDS_PER_REQUEST = 10
LARGEST_ANSWER = 200_000


class Checker:
    """One per request. Once the outside service has failed or used up its time, it is not asked again."""

    def __init__(self) -> None:
        self.asks_until = (
            time.monotonic() + SECONDS_PER_REQUEST if settings.VALIDATION_SERVICE == "external" else 0
        )

    def results(
        self, detection: Document, thresholds: Sequence[Document], prototype: Definition
    ) -> list[Document]:
        own = [
            rules.check(
                each,
                prototype.measure(detection["value"], each["propertyName"]),
                ranges=settings.RANGE_THRESHOLDS,
            )
            for each in thresholds
        ]
        if own and time.monotonic() < self.asks_until:
            try:
                return _ask(detection, own)
            except (PassingError, PermanentError) as error:
                logger.warning("The validation service failed, so the built-in check decides. %s", error)
                self.asks_until = 0
        return own


def _ask(detection: Document, own: Sequence[Document]) -> list[Document]:
    thresholds = [result["threshold"] for result in own]
    with ServiceSession() as session:
        reply = session.post(
            f"{settings.VALIDATION_SERVICE_URL}/validations/",
            json={"detection": detection, "thresholds": thresholds},
        )
    try:
        answers: Any = reply.json() if len(reply.content) <= LARGEST_ANSWER else None
        if is_storable(answers) and all(answer["status"] in ("OK", "KO") for answer in answers):
            return [
                {
                    "threshold": answer["threshold"]
                    if not rules.fault(answer.get("threshold"))
                    else ours["threshold"],
                    "value": answer.get("value", ours["value"]),
                    **{key: answer.get(key) for key in ("status", "error", "message")},
                }
                for answer, ours in zip(answers, own, strict=True)
            ]
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise PermanentError("Its answer is not one result for each threshold.")
