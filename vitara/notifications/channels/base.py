"""What the three channels have in common."""

from dataclasses import dataclass
from datetime import timedelta
from email.utils import parsedate_to_datetime
from typing import Any

import requests
from django.utils import timezone
from django.utils.translation import gettext as _

SECONDS_TO_ANSWER = 10


@dataclass(frozen=True)
class Message:
    """All that ever leaves the server."""

    headline: str
    url: str
    # The same on a second attempt, so that a device shows it once.
    tag: str


class PermanentError(Exception):
    """Trying again will not help."""


class PassingError(Exception):
    def __init__(self, problem: str, *, retry_after: timedelta = timedelta(0)) -> None:
        super().__init__(problem)
        self.retry_after = retry_after


class ServiceSession(requests.Session):
    """Never follows a redirect, and turns every failure into one of the two errors."""

    def post(self, url: Any, *args: Any, **kwargs: Any) -> requests.Response:
        try:
            reply = super().post(
                url, *args, **kwargs | {"allow_redirects": False, "timeout": SECONDS_TO_ANSWER}
            )
        except requests.RequestException as error:
            # Its text would quote the address, which for push is a secret.
            raise PassingError(_("No answer (%(cause)s).") % {"cause": type(error).__name__}) from None
        if 200 <= reply.status_code < 300:
            return reply
        problem = _("The service answered %(status)d.") % {"status": reply.status_code}
        if reply.status_code in (408, 429) or reply.status_code >= 500:
            raise PassingError(problem, retry_after=_retry_after(reply.headers.get("Retry-After", "")))
        raise (GoneError if reply.status_code in (404, 410) else PermanentError)(problem)


class GoneError(PermanentError):
    """The address no longer exists."""


def _retry_after(header: str) -> timedelta:
    """Seconds, or an HTTP date."""
    try:
        return (
            timedelta(seconds=int(header))
            if header.isdigit()
            else parsedate_to_datetime(header) - timezone.now()
        )
    except (ValueError, TypeError, OverflowError):
        return timedelta(0)
