"""Two-step sign-in: a password, then a code from an app or a recovery code."""

from datetime import timedelta

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from vitara.accounts import codes
from vitara.accounts.models import Authenticator
from vitara.audit.services import record
from vitara.db import take_turn
from vitara.people.models import User
from vitara.people.roles import ADMINS, EVERYONE, NOBODY, STAFF
from vitara.people.services import require_authority

REQUIRED_ROLES = {"nobody": NOBODY, "admins": ADMINS, "staff": STAFF, "everyone": EVERYONE}
MOST_FAILURES = 5
PAUSE_MINUTES = 15


def is_required(user: User) -> bool:
    return user.role in REQUIRED_ROLES[settings.TWO_STEP_REQUIRED_OF]


def authenticator_of(user: User) -> Authenticator:
    """Made on first use, and kept, so that reloading the page shows the same code to scan."""
    return Authenticator.objects.get_or_create(user=user, defaults={"secret": codes.new_secret})[0]


def verify(user: User, code: str) -> None:
    """Use a code up, or refuse it. Call outside a transaction, or the refusal would undo its own count."""
    with transaction.atomic():
        stored = Authenticator.objects.select_for_update().filter(user=user).first()
        if stored and stored.paused_until and stored.paused_until > timezone.now():
            problem = _("Too many wrong codes. Try again in %(count)d minutes.") % {"count": PAUSE_MINUTES}
        elif stored and _accepts(stored, code):
            return
        else:
            problem = _("That code is wrong or has been used. Try the next one.")
    raise ValidationError({"code": problem})


def _accepts(stored: Authenticator, code: str) -> bool:
    now, user = timezone.now(), stored.user
    step = codes.matching_step(stored.secret, code, now=now)
    if step and step > stored.last_step:
        stored.last_step, stored.failures = step, 0
    elif (digest := codes.recovery_digest(code)) in stored.recovery_digests:
        stored.recovery_digests.remove(digest)
        stored.failures = 0
        record(actor=user, action="user.recovery_code_used", target_id=user.pk)
    else:
        stored.failures += 1
        if stored.failures % MOST_FAILURES == 0:
            stored.paused_until = now + timedelta(minutes=PAUSE_MINUTES)
            record(actor=None, action="user.locked_out", target_id=user.pk, after={"by": "codes"})
    stored.save()
    return stored.failures == 0


@transaction.atomic
def turn_on(user: User) -> list[str]:
    """Call once a code has been verified. Returns the recovery codes."""
    take_turn("people")
    user.two_step_since = timezone.now()
    user.save(update_fields=["two_step_since"])
    record(actor=user, action="user.two_step_on", target_id=user.pk)
    return renew_recovery_codes(user)


@transaction.atomic
def renew_recovery_codes(user: User) -> list[str]:
    fresh = codes.new_recovery_codes()
    Authenticator.objects.filter(user=user).update(recovery_digests=list(map(codes.recovery_digest, fresh)))
    record(actor=user, action="user.recovery_codes_made", target_id=user.pk)
    return fresh


@transaction.atomic
def turn_off(user: User, *, actor: User | None) -> None:
    require_authority(actor, over=user.role)
    take_turn("people")
    Authenticator.objects.filter(user=user).delete()
    user.two_step_since = None
    user.save(update_fields=["two_step_since"])
    record(actor=actor, action="user.two_step_off", target_id=user.pk)
