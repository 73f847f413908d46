"""The browsers that a user has enabled push on."""

from cryptography.hazmat.primitives.asymmetric import ec
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _
from webpush.models import PushInformation, SubscriptionInfo

from vitara.audit.services import record
from vitara.notifications.channels import push
from vitara.notifications.vapid import from_base64
from vitara.people.models import User

MOST_DEVICES = 20


@transaction.atomic
def enable_push(user: User, *, endpoint: str, p256dh: str, auth: str, name: str = "") -> SubscriptionInfo:
    """A browser belongs to whoever enabled it last."""
    if not push.is_allowed(endpoint):
        raise ValidationError({"endpoint": _("This is not the https address of an allowed push service.")})
    _check_keys(p256dh, auth)
    User.objects.select_for_update(no_key=True).get(pk=user.pk)  # A double tap must make one device.
    device = SubscriptionInfo.objects.filter(endpoint=endpoint).first() or SubscriptionInfo(endpoint=endpoint)
    if user.webpush_info.exclude(subscription__endpoint=endpoint).count() >= MOST_DEVICES:
        raise ValidationError(_("You have %(count)d devices. Remove one first.") % {"count": MOST_DEVICES})
    device.p256dh, device.auth, device.browser = p256dh, auth, name
    device.save()
    PushInformation.objects.update_or_create(subscription=device, defaults={"user": user})
    record(actor=user, action="device.enabled", target_id=device.pk, after={"name": name})
    return device


@transaction.atomic
def remove_device(device: SubscriptionInfo, *, actor: User) -> None:
    record(actor=actor, action="device.removed", target_id=device.pk, before={"name": device.browser})
    device.delete()


def _check_keys(p256dh: str, auth: str) -> None:
    try:
        point = from_base64(p256dh)
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), point)
        valid = len(point) == 65 and len(from_base64(auth)) == 16
    except ValueError:
        valid = False
    if not valid:
        raise ValidationError({"keys": _("These are not a push subscription's keys.")})
