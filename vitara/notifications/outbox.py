"""Sending what is due.

A delivery is marked sent only after its service has accepted it. A worker that dies in between leaves
the row to fall due again, so a message can arrive twice but is never lost.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Case, QuerySet, When
from django.utils import timezone
from django.utils.translation import gettext as _

from vitara.db import is_outage
from vitara.health.sweeps import clear, forget_lapsed, put_off, put_off_rows
from vitara.notifications import acks, bundles, contacts
from vitara.notifications.channels import TRANSPORTS
from vitara.notifications.channels.base import (
    AddressRefusedError,
    OutgoingMessage,
    PassingError,
    PermanentError,
)
from vitara.notifications.models import (
    WRITTEN_CHANNELS,
    Attempt,
    Channel,
    Delivery,
    DeliveryStatus,
    Notification,
    Receipt,
)
from vitara.notifications.selectors import may_be_told, users_with_channels
from vitara.notifications.services import post, route
from vitara.notifications.urgency import Urgency
from vitara.queries import InIds, instances_once

SWEEP = "notifications.outbox"
LEASE = timedelta(seconds=30)
FIRST_WAIT, LONGEST_WAIT = timedelta(seconds=5), timedelta(minutes=30)
LONGEST_RETRY_AFTER = timedelta(hours=24)
MOST_ATTEMPTS = 20  # About five and a half hours.
# A channel that has not got through by then is still retried, but no longer waited for.
FALL_BACK_AFTER = timedelta(seconds=30)


class NotNeededError(PermanentError):
    """What it would ask for has been done."""


def send_due() -> None:
    while attempts := claim():
        _deliver(attempts)
    forget_lapsed(SWEEP, now=timezone.now())


def make_due(ids: Collection[int]) -> None:
    Delivery.objects.filter(pk__in=ids, status=DeliveryStatus.PENDING).update(due_at=timezone.now())


def claim() -> list[Attempt]:
    """Take the most urgent due delivery, with any that share its SMS."""
    while True:
        now = timezone.now()
        if not (found := _most_urgent(now)):
            return []
        [first] = found
        try:
            with transaction.atomic():
                together = (
                    bundles.gather(first, _due(now), now=now) if first.channel == Channel.SMS else [first]
                )
                if attempts := [attempt for each in together if (attempt := _lease(each, now))]:
                    return attempts
        except Exception as error:
            put_off(SWEEP, first.pk, error, now=timezone.now())


def _due(now: datetime) -> QuerySet[Delivery]:
    """Without their readers, whose details can fail to decrypt."""
    due = Delivery.objects.filter(status=DeliveryStatus.PENDING, due_at__lte=now)
    stat_first = Case(When(notification__event__urgency=Urgency.STAT, then=0), default=1)
    ready = due.exclude(pk__in=put_off_rows(SWEEP, now=now))
    return ready.select_related("notification__event").order_by(stat_first, "due_at", "id")


_most_urgent = instances_once(lambda now: _due(now)[:1], related=["notification", "notification__event"])
_with_event = instances_once(lambda ids: Notification.objects.filter(InIds("pk", ids)), related=["event"])


def _lease(delivery: Delivery, now: datetime) -> Attempt | None:
    """The conditional UPDATE lets only one worker have it."""
    unclaimed = Delivery.objects.filter(
        pk=delivery.pk, status=DeliveryStatus.PENDING, due_at__lte=now, attempt_count=delivery.attempt_count
    )
    delivery.attempt_count += 1
    if unclaimed.update(due_at=now + LEASE, attempt_count=delivery.attempt_count):
        return Attempt.objects.create(delivery=delivery, started_at=now)
    return None


def _deliver(attempts: Sequence[Attempt]) -> None:
    messages: dict[Attempt, OutgoingMessage] = {}
    for attempt in attempts:
        try:
            messages[attempt] = _message_for(attempt.delivery)
        except Exception as error:
            _fail(attempt, error, timezone.now())
    if not messages:
        return
    delivery, (first, *others) = next(iter(messages)).delivery, messages.values()
    try:
        receipt = _send(delivery, replace(first, others=tuple(others)))
    except Exception as error:
        now = timezone.now()  # The same for all, so that they fall due together again.
        for attempt in messages:
            _fail(attempt, error, now)
        return
    try:
        _mark_sent(messages, receipt)
    except Exception as error:  # The outcome was not saved, so all of it is done again.
        for attempt in messages:
            put_off(SWEEP, attempt.delivery_id, error, now=timezone.now())


def _message_for(delivery: Delivery) -> OutgoingMessage:
    [notification] = _with_event([delivery.notification_id])
    notification.user = users_with_channels([notification.user_id])[notification.user_id]
    delivery.notification = notification
    if not may_be_told(notification):
        raise PermanentError(_("This person no longer has access."))
    if problem := TRANSPORTS[Channel(delivery.channel)].why_not_send(notification.user):
        raise PermanentError(problem)
    event = notification.event
    message = OutgoingMessage(event.headline, settings.BASE_URL + event.path, f"vitara-{notification.pk}")
    if delivery.channel not in (Channel.SMS, Channel.VOICE) or not acks.is_asked_of(notification):
        return message
    if (ack := acks.offer(delivery)) is None:
        raise NotNeededError(_("It had been answered by then."))
    return replace(message, ack=ack)


def _send(delivery: Delivery, message: OutgoingMessage) -> Receipt | None:
    try:
        receipt = TRANSPORTS[Channel(delivery.channel)].send(delivery, message)
    except AddressRefusedError as refusal:
        contacts.note_refusal(delivery, refusal)
        raise
    if receipt is None:  # Otherwise only the receipt can show that the address works.
        contacts.note_acceptance(delivery)
    return receipt


@transaction.atomic
def _mark_sent(attempts: Collection[Attempt], receipt: Receipt | None) -> None:
    now, ids = timezone.now(), [attempt.delivery_id for attempt in attempts]
    if receipt:
        receipt.save()
    for attempt in attempts:
        attempt.finished_at = now
        attempt.save(update_fields=["finished_at"])
    Delivery.objects.filter(pk__in=ids).update(
        status=DeliveryStatus.SENT, sent_at=now, problem="", receipt=receipt
    )
    clear(SWEEP, ids)


def _fail(attempt: Attempt, error: Exception, now: datetime) -> None:
    delivery = attempt.delivery
    if is_outage(error):
        raise error
    try:
        if isinstance(error, PassingError | PermanentError):
            _mark_failed(attempt, error, now)
            clear(SWEEP, [delivery.pk])
        else:
            problem = _("Unexpected %(cause)s.") % {"cause": type(error).__name__}
            _mark_failed(attempt, PassingError(problem), now)
            delivery.refresh_from_db(fields=["due_at"])
            put_off(SWEEP, delivery.pk, error, now=now, until=delivery.due_at)
    except Exception as unsaved:  # Its outcome or its fall-back was not saved, so all of it is done again.
        put_off(SWEEP, delivery.pk, unsaved, now=now)


@transaction.atomic
def _mark_failed(attempt: Attempt, error: PassingError | PermanentError, now: datetime) -> None:
    delivery = attempt.delivery
    # A person's devices finish side by side; the last to fail must see the others' results.
    Notification.objects.select_for_update(no_key=True).get(pk=delivery.notification_id)
    attempt.finished_at, attempt.problem = now, str(error)
    attempt.save()
    # After a lease has run out, the row belongs to a later attempt.
    ours = Delivery.objects.filter(
        pk=delivery.pk, status=DeliveryStatus.PENDING, attempt_count=delivery.attempt_count
    )
    if isinstance(error, NotNeededError):
        ours.update(status=DeliveryStatus.UNAVAILABLE, problem=str(error))
        return
    if isinstance(error, PassingError) and delivery.attempt_count < MOST_ATTEMPTS:
        backoff = min(FIRST_WAIT * 2 ** (delivery.attempt_count - 1), LONGEST_WAIT)
        ours.update(
            due_at=now + max(backoff, min(error.retry_after, LONGEST_RETRY_AFTER)), problem=str(error)
        )
    else:
        ours.update(status=DeliveryStatus.FAILED, problem=str(error))
    if delivery.channel in WRITTEN_CHANNELS and _is_hopeless(delivery.notification, delivery.channel):
        fall_back(delivery.notification, delivery.channel)


def _is_hopeless(notification: Notification, channel: str) -> bool:
    """Whether this channel has failed or stalled on every device, with no spare tried in its place."""
    too_late = notification.event.at + FALL_BACK_AFTER

    def is_lost(each: Delivery) -> bool:
        stalled = each.status == DeliveryStatus.PENDING and bool(each.problem) and each.due_at > too_late
        return not each.fell_back and (each.status == DeliveryStatus.FAILED or stalled)

    return all(map(is_lost, notification.deliveries.filter(channel=channel)))


def fall_back(notification: Notification, channel: str) -> None:
    """Add the next unused channel in this one's place. The caller holds the notification's lock."""
    used = set(notification.deliveries.values_list("channel", flat=True))
    spare = [each for each in WRITTEN_CHANNELS if each not in used]
    if spare and may_be_told(notification):
        notification.deliveries.filter(channel=channel).update(fell_back=True)
        post(route(notification, spare[:1], spare=spare[1:], now=timezone.now()))
