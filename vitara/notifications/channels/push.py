import json
from dataclasses import asdict
from urllib.parse import urlsplit

from django.conf import settings
from django.http.request import validate_host
from django.utils.translation import gettext as _
from pywebpush import webpush

from vitara.notifications.channels.base import GoneError, Message, PermanentError, ServiceSession
from vitara.notifications.models import Delivery
from vitara.people.models import User

# How long a push service holds a message for a phone that is switched off.
SECONDS_TO_KEEP = 24 * 60 * 60


def is_allowed(endpoint: str) -> bool:
    try:
        parts = urlsplit(endpoint)
    except ValueError:
        return False
    # HTTP clients disagree on where the host ends in an address with anything else in it.
    is_plain = all(letter.isalnum() or letter in ".-:" for letter in parts.netloc)
    return parts.scheme == "https" and is_plain and validate_host(parts.netloc, settings.PUSH_HOSTS)


def obstacle(user: User) -> str:
    return "" if user.webpush_info.all() else _("No device has push enabled.")


def send(delivery: Delivery, message: Message) -> None:
    device = delivery.device
    if device is None or not device.webpush_info.filter(user=delivery.notification.user).exists():
        raise PermanentError(_("The device has been removed."))
    if not is_allowed(device.endpoint):
        raise PermanentError(_("The device's push service is not on the allowed list."))
    try:
        with ServiceSession() as session:
            webpush(
                {"endpoint": device.endpoint, "keys": {"p256dh": device.p256dh, "auth": device.auth}},
                json.dumps(asdict(message)),
                vapid_private_key=settings.WEBPUSH_SETTINGS["VAPID_PRIVATE_KEY"],
                vapid_claims={"sub": f"mailto:{settings.WEBPUSH_SETTINGS['VAPID_ADMIN_EMAIL']}"},
                ttl=SECONDS_TO_KEEP,
                headers={"Urgency": "high"},
                requests_session=session,
            )
    except GoneError:
        device.delete()
        raise PermanentError(_("The device no longer takes pushes, and has been removed.")) from None
