"""News that is worth knowing but needs nobody now, and taking back news that no longer holds."""

from collections.abc import Collection
from datetime import datetime, time, timedelta, tzinfo

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from vitara.notifications.models import Channel, Delivery, DeliveryStatus, Event, Notification
from vitara.notifications.selectors import users_with_channels
from vitara.notifications.services import mark_read, post, route
from vitara.notifications.urgency import Urgency
from vitara.people.models import Patient
from vitara.people.roles import STAFF

MORNING, NIGHT = time(8), time(21)


def inform(
    user_ids: Collection[int], headline: str, path: str, *, patient: Patient, by_day: bool = False
) -> None:
    """Tell these users in the app at once, and by push or else by e-mail.

    With `by_day`, the push or e-mail waits until it is daytime for the patient.
    """
    if not user_ids:
        return
    now = timezone.now()
    due_at = next_daytime(now, patient.zone) if by_day else now
    event = Event.objects.create(
        headline=headline, path=path, urgency=Urgency.ROUTINE, patient_id=patient.pk, at=now
    )
    for user in users_with_channels(user_ids).values():
        notification = Notification.objects.create(event=event, user=user)
        post(route(notification, [Channel.PUSH], spare=[Channel.EMAIL], now=due_at))


def next_daytime(now: datetime, zone: tzinfo) -> datetime:
    local = now.astimezone(zone)
    if MORNING <= local.time() < NIGHT:
        return now
    return datetime.combine(local.date() + timedelta(days=local.time() >= NIGHT), MORNING, zone)


def sent_home(patient: Patient) -> QuerySet[Notification]:
    return Notification.objects.filter(event__patient=patient).exclude(user__role__in=STAFF)


def withdraw(notifications: QuerySet[Notification]) -> None:
    """Stop those that are still waiting to go out, and let none of them ring the bell."""
    Delivery.objects.filter(notification__in=notifications, status=DeliveryStatus.PENDING).update(
        status=DeliveryStatus.UNAVAILABLE, problem=_("It was withdrawn.")
    )
    mark_read(notifications)
