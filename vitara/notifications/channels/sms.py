"""SMS through Twilio's REST protocol."""

import re

from django.conf import settings
from django.utils.translation import gettext as _

from vitara.notifications.channels.base import Message, ServiceSession
from vitara.notifications.models import Delivery
from vitara.people.models import User


def obstacle(user: User) -> str:
    if not (settings.TWILIO_ACCOUNT_SID and settings.TWILIO_AUTH_TOKEN and settings.TWILIO_FROM_NUMBER):
        return _("The clinic has not set up SMS.")
    return "" if user.phone.startswith("+") else _("No phone number with a country code is on file.")


def send(delivery: Delivery, message: Message) -> None:
    account = settings.TWILIO_ACCOUNT_SID
    number = re.sub(r"\(0\)|[^+0-9]", "", delivery.notification.user.phone)
    with ServiceSession() as session:
        session.post(
            f"{settings.TWILIO_BASE_URL}/2010-04-01/Accounts/{account}/Messages.json",
            {
                "To": number,
                "From": settings.TWILIO_FROM_NUMBER,
                "Body": f"Vitara: {message.headline} {message.url}",
            },
            auth=(account, settings.TWILIO_AUTH_TOKEN),
        )
