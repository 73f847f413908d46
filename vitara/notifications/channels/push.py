import json
import time
from functools import lru_cache
from urllib.parse import urlsplit

from django.conf import settings
from django.http.request import validate_host
from django.utils.translation import gettext as _
from py_vapid import Vapid
from pywebpush import webpush

from vitara.encryption.keys import lookup_digest
from vitara.notifications import hosts
from vitara.notifications.channels.base import (
    AddressRefusedError,
    GoneError,
    OutgoingMessage,
    PermanentError,
    ServiceSession,
    fault_of,
)
from vitara.notifications.models import Channel, Delivery, Event
from vitara.notifications.urgency import Urgency
from vitara.people.models import User
from vitara.vapid import to_base64

HOUR = 60 * 60
# How long a push service holds a message for a phone that is switched off. After that it is stale.
SECONDS_TO_KEEP = {Urgency.STAT: HOUR, Urgency.URGENT: 4 * HOUR, Urgency.ROUTINE: HOUR}
# Apple asks for a new token at most once an hour, and no service takes one that lasts over a day.
SECONDS_BETWEEN_TOKENS = 6 * HOUR


class PushSession(ServiceSession):
    busy_statuses = ServiceSession.busy_statuses | {406}  # Microsoft's "slow down".


def is_allowed(endpoint: str) -> bool:
    try:
        parts = urlsplit(endpoint)
    except ValueError:
        return False
    # HTTP clients disagree on where the host ends in an address with anything else in it.
    is_plain = all(letter.isalnum() or letter in ".-:" for letter in parts.netloc)
    return parts.scheme == "https" and is_plain and validate_host(parts.netloc, settings.PUSH_HOSTS)


def public_contact() -> str:
    """A contact for this server that Apple accepts, or empty."""
    address, site = settings.WEBPUSH_SETTINGS["VAPID_ADMIN_EMAIL"], urlsplit(settings.BASE_URL)
    name, _at, domain = address.rpartition("@")
    if name and hosts.is_public(domain):
        return f"mailto:{address}"
    return (
        f"https://{site.hostname}" if site.scheme == "https" and hosts.is_public(site.hostname or "") else ""
    )


def why_not_send(user: User) -> str:
    return "" if user.webpush_info.all() else _("No device has push enabled.")


def obstacle(user: User) -> str:
    devices = user.webpush_info.all()
    if not devices:
        return _("No device has push enabled.")
    is_refused = all(fault_of(user, Channel.PUSH, link.subscription_id) for link in devices)
    return _("Pushes to every device are being refused.") if is_refused else ""


def address_of(delivery: Delivery) -> str:
    return str(delivery.device_id)


def send(delivery: Delivery, message: OutgoingMessage) -> None:
    device, event = delivery.device, delivery.notification.event
    theirs = {link.subscription_id for link in delivery.notification.user.webpush_info.all()}
    if device is None or device.pk not in theirs:
        raise PermanentError(_("The device has been removed."))
    if not is_allowed(device.endpoint):
        raise AddressRefusedError(_("The device's push service is not on the allowed list."))
    authorization = _authorization(
        settings.WEBPUSH_SETTINGS["VAPID_PRIVATE_KEY"],
        public_contact() or f"mailto:{settings.WEBPUSH_SETTINGS['VAPID_ADMIN_EMAIL']}",
        f"https://{urlsplit(device.endpoint).netloc}",
        int(time.time() // SECONDS_BETWEEN_TOKENS),
    )
    try:
        with PushSession() as session:
            webpush(
                {"endpoint": device.endpoint, "keys": {"p256dh": device.p256dh, "auth": device.auth}},
                json.dumps({"headline": message.headline, "url": message.url, "tag": message.tag}),
                ttl=SECONDS_TO_KEEP[Urgency(event.urgency)],
                headers={"Authorization": authorization, "Urgency": "high", "Topic": _topic(event)},
                requests_session=session,
            )
    except GoneError:
        raise GoneError(_("The device no longer takes pushes, and has been removed.")) from None


@lru_cache(maxsize=100)
def _authorization(private_key: str, contact: str, origin: str, period: int) -> str:
    claims = {"sub": contact, "aud": origin, "exp": (period + 2) * SECONDS_BETWEEN_TOKENS}
    return str(Vapid.from_string(private_key).sign(claims)["Authorization"])


def _topic(event: Event) -> str:
    """A push service keeps only the newest waiting push of a topic: one link, at one urgency.

    It can read this, so it is a keyed hash. Apple requires base64 of at most 32 characters.
    """
    return to_base64(lookup_digest(f"{event.urgency} {event.path}", purpose="push topic")[:24])
