from typing import Any

from django.conf import settings
from django.core.checks import Error, Tags, register


@register(Tags.security, deploy=True)
def push_contact_is_public(**kwargs: Any) -> list[Error]:
    name, _at, domain = settings.WEBPUSH_SETTINGS["VAPID_ADMIN_EMAIL"].lower().rpartition("@")
    if name and "." in domain and not domain.endswith((".localhost", ".local")):
        return []
    return [
        Error(
            "Apple's push service refuses a contact at localhost, so no iPhone or Safari would be paged.",
            hint="Set VITARA_CONTACT_EMAIL to an address at a public domain.",
            id="notifications.E001",
        )
    ]
