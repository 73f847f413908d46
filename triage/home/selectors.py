from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from triage.decisions.breaches import LONGEST_PAGED
from triage.home.models import IS_OPEN, DigestEntry, HomeAlert
from triage.limits.selectors import policies_for
from vitara.notifications.channels import TRANSPORTS
from vitara.notifications.models import Channel, Delivery, DeliveryStatus
from vitara.notifications.selectors import users_with_channels, with_channels
from vitara.people.models import CareLink, Patient, User
from vitara.people.patient_warnings import PatientWarning
from vitara.people.roles import CARERS, Role
from vitara.queries import InIds

# An e-mail wakes nobody.
WAKING_CHANNELS = [Channel.PUSH, Channel.SMS]
# A message that is still being retried after this long counts as failed.
LONGEST_DELIVERY = timedelta(minutes=2)
DIGEST_SPAN = timedelta(days=7)


class Member(NamedTuple):
    user: User
    channels: list[Channel]


def channels_of(user: User) -> list[Channel]:
    return [channel for channel in WAKING_CHANNELS if not TRANSPORTS[channel].obstacle(user)]


def reachable(user_ids: Collection[int]) -> set[int]:
    return {pk for pk, user in users_with_channels(user_ids).items() if channels_of(user)}


def members_of(patients: Sequence[Patient]) -> dict[int, list[Member]]:
    """The patient's own login, and their carers and support workers."""
    links = CareLink.objects.filter(
        InIds("patient_id", [patient.pk for patient in patients]), user__role__in=CARERS
    )
    pairs = [(patient.pk, patient.user_id) for patient in patients if patient.user_id]
    pairs += links.values_list("patient_id", "user_id")
    active = with_channels(User.objects.active(CARERS | {Role.PATIENT}))
    users = active.in_bulk([user_id for _patient_id, user_id in pairs])
    found = defaultdict(list)
    for patient_id, user_id in pairs:
        if user_id in users:
            found[patient_id].append(Member(users[user_id], channels_of(users[user_id])))
    return found


def unreachable_home_warnings(patients: Sequence[Patient]) -> Iterator[PatientWarning]:
    policies = policies_for([patient.pk for patient in patients])
    asked_first = [patient for patient in patients if policies[patient.pk].asks_home_first]
    members = members_of(asked_first) if asked_first else {}
    text = _(
        "Nobody at home can be reached by push or SMS, so the programme cannot ask them first. "
        "Until someone can, the clinic is paged at once."
    )
    for patient in asked_first:
        if not any(member.channels for member in members.get(patient.pk, ())):
            yield PatientWarning(patient.pk, text, reverse("care-team", args=[patient.pk]), _("Care team"))


def in_full() -> QuerySet[HomeAlert]:
    return HomeAlert.objects.select_related("reading", "alert").prefetch_related("replies__user")


def current(now: datetime) -> QuerySet[HomeAlert]:
    """An episode that no reading ends stays open, but is no longer news after a day."""
    is_recent = Q(told_at__gt=now - LONGEST_PAGED) | Q(
        alert__latest_reading__observed_at__gt=now - LONGEST_PAGED
    )
    return in_full().filter(IS_OPEN, is_recent)


def with_home(patient_ids: Collection[int]) -> dict[int, list[HomeAlert]]:
    rows = HomeAlert.objects.filter(
        IS_OPEN, InIds("patient_id", patient_ids), clock__isnull=False, is_with_clinic=False
    )
    found = defaultdict(list)
    for row in rows.order_by("id"):
        found[row.patient_id].append(row)
    return found


def undelivered(now: datetime) -> QuerySet[HomeAlert]:
    """Home was asked first and has not answered, and no push or SMS has got through or soon will."""
    deliveries = Delivery.objects.filter(notification__event=OuterRef("event"), channel__in=WAKING_CHANNELS)
    has_failed = ~Exists(deliveries.filter(status=DeliveryStatus.PENDING)) | Q(
        told_at__lte=now - LONGEST_DELIVERY
    )
    return HomeAlert.objects.filter(
        IS_OPEN,
        has_failed,
        ~Exists(deliveries.filter(status=DeliveryStatus.SENT)),
        clock__isnull=False,
        answer="",
        was_muted=False,
        is_with_clinic=False,
        failed_at=None,
    )


def unpaged_episodes(since: datetime) -> QuerySet[DigestEntry]:
    return DigestEntry.objects.filter(
        Q(alert=None) | Q(alert__paged_at=None) | Q(alert__paged_at__lt=F("since")), noted_at__gt=since
    )
