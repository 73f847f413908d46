"""Telling people. Call these inside the transaction of whatever there is to tell."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from vitara.celery import run_sweep_on_commit
from vitara.changes import publish
from vitara.db import insert
from vitara.notifications.channels import TRANSPORTS
from vitara.notifications.models import (
    WRITTEN_CHANNELS,
    Channel,
    Delivery,
    DeliveryStatus,
    Event,
    Notification,
)
from vitara.notifications.selectors import users_with_channels
from vitara.notifications.urgency import Urgency
from vitara.people.models import User

CHANNELS_FOR: dict[Urgency, list[Channel]] = {
    Urgency.ROUTINE: [],
    Urgency.URGENT: [Channel.PUSH],
    Urgency.STAT: [Channel.PUSH, Channel.SMS],
}


@dataclass(frozen=True)
class Announcement:
    event: Event
    user_ids: Collection[int]
    # In place of those that its urgency calls for.
    channels: Sequence[Channel] = ()


def announce(announcements: Sequence[Announcement]) -> None:
    """Save the events, their in-app copies and the outbox rows, with a fixed number of queries."""
    users = users_with_channels({pk for each in announcements for pk in each.user_ids})
    insert([each.event for each in announcements])
    notifications = [
        Notification(event=each.event, user=users[pk])
        for each in announcements
        for pk in sorted(set(each.user_ids))
    ]
    insert(notifications)
    publish(users=[pk for pk, user in users.items() if user.uses_triage])
    wanted = {
        each.event.pk: each.channels or CHANNELS_FOR[Urgency(each.event.urgency)] for each in announcements
    }
    post(
        delivery
        for each in notifications
        for delivery in route(each, wanted[each.event.pk], now=each.event.at)
    )


def amend(event: Event, *, headline: str, urgency: Urgency, user_ids: Collection[int]) -> None:
    """Make an event of this same transaction more urgent, in place of sending a second one."""
    event.headline, event.urgency = headline, urgency
    event.save()
    deliveries = []
    for user_id in sorted(user_ids):
        notification, _is_new = event.notifications.get_or_create(user_id=user_id)
        queued = set(notification.deliveries.filter(attempt_count=0).values_list("channel", flat=True))
        deliveries += [
            each
            for each in route(notification, CHANNELS_FOR[urgency], now=event.at)
            if each.channel not in queued
        ]
    post(deliveries)


def route(
    notification: Notification,
    wanted: Sequence[Channel],
    *,
    spare: Sequence[Channel] | None = None,
    now: datetime,
) -> list[Delivery]:
    """A delivery for each wanted channel. One that cannot work says why, and a spare stands in.

    One that has only been failing is tried beside its spare, which is how it is found to work again.
    """
    user, queue = notification.user, list(wanted)
    spares = (
        [channel for channel in WRITTEN_CHANNELS if channel not in wanted] if spare is None else list(spare)
    )
    deliveries = []
    for channel in queue:
        obstacle = TRANSPORTS[channel].obstacle(user)
        if obstacle and spares:
            queue.append(spares.pop(0))
        problem = obstacle and TRANSPORTS[channel].why_not_send(user)
        per_device = channel == Channel.PUSH and not problem
        for device_id in [link.subscription_id for link in user.webpush_info.all()] if per_device else [None]:
            status = DeliveryStatus.UNAVAILABLE if problem else DeliveryStatus.PENDING
            deliveries.append(
                Delivery(
                    notification=notification,
                    channel=channel,
                    device_id=device_id,
                    status=status,
                    problem=problem,
                    fell_back=bool(obstacle),
                    due_at=now,
                )
            )
    return deliveries


def post(deliveries: Iterable[Delivery]) -> None:
    insert(rows := list(deliveries))
    if any(each.status == DeliveryStatus.PENDING for each in rows):
        run_sweep_on_commit("vitara.notifications.tasks.send_due")


@transaction.atomic
def send_test(user: User, *, path: str = "") -> Notification:
    """Try every channel by the same path as a real message."""
    now = timezone.now()
    event = Event.objects.create(
        headline=_("This is the test you asked for."),
        path=path or reverse("notifications"),
        urgency=Urgency.ROUTINE,
        at=now,
    )
    notification = Notification.objects.create(event=event, user=user)
    post(route(notification, WRITTEN_CHANNELS, now=now))
    return notification


def mark_read(notifications: QuerySet[Notification]) -> None:
    if unread := dict(notifications.filter(read_at=None).values_list("pk", "user_id")):
        Notification.objects.filter(pk__in=unread).update(read_at=timezone.now())
        publish(users=unread.values())
