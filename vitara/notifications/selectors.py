from collections import defaultdict
from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone
from webpush.models import PushInformation

from vitara.notifications.channels import TRANSPORTS
from vitara.notifications.models import WRITTEN_CHANNELS, Channel, Contact, Notification
from vitara.people.models import Patient, User
from vitara.people.roles import STAFF
from vitara.queries import InIds, instances_once

# Someone at home may have opted out on purpose.
HOME_IS_WARNED_FOR = timedelta(days=7)


def notifications_of(user: User) -> QuerySet[Notification]:
    """Removing a link also takes away the messages about that patient."""
    in_reach = Q(event__patient=None) | Q(event__patient__in=Patient.objects.visible_to(user))
    return Notification.objects.filter(in_reach, user=user)


def may_be_told(notification: Notification) -> bool:
    """Whether its user may still be sent this notification.

    After a death, nothing goes to the patient's home.
    """
    user, patient_id = notification.user, notification.event.patient_id
    if not user.is_active or patient_id is None:
        return user.is_active
    patient = Patient.objects.visible_to(user, among=[patient_id])
    return (patient if user.uses_triage else patient.filter(has_died=False)).exists()


def unread_count(user: Any) -> int:
    """Up to 100, since every page shows it."""
    return notifications_of(user).filter(read_at=None).order_by()[:100].count()


def with_channels(users: QuerySet[User]) -> QuerySet[User]:
    """Two queries, after which asking for these users' obstacles costs none."""
    return users.select_related("contact").prefetch_related("webpush_info")


def users_with_channels(user_ids: Collection[int]) -> dict[int, User]:
    """As `with_channels`, by id, for the path of every page. Each `webpush_info.all()` is a plain list."""
    users, links = {user.pk: user for user in _with_contact(user_ids)}, defaultdict(list)
    for link in _push_links(user_ids):
        links[link.user_id].append(link)
    for pk, user in users.items():
        vars(user)["_prefetched_objects_cache"] = {"webpush_info": links[pk]}
    return users


_with_contact = instances_once(
    lambda ids: User.objects.filter(InIds("pk", ids)).order_by(), related=["contact"]
)
_push_links = instances_once(lambda ids: PushInformation.objects.filter(InIds("user_id", ids)).order_by("pk"))


def obstacles(user: User) -> dict[Channel, str]:
    """For each channel, why it cannot reach this user. Empty text where it can."""
    return {channel: TRANSPORTS[channel].obstacle(user) for channel in WRITTEN_CHANNELS}


def is_unreachable(user: User) -> bool:
    return all(obstacles(user).values())


def unreachable_staff() -> list[User]:
    return [user for user in with_channels(User.objects.active(STAFF)) if is_unreachable(user)]


def has_lost_last_channel(user: Any) -> bool:
    """Whether every page should warn this user that what used to reach them no longer does."""
    lost_at = Contact.objects.filter(user_id=user.pk).values_list("lost_at", flat=True).first()
    if lost_at is None or not (user.uses_triage or timezone.now() - lost_at < HOME_IS_WARNED_FOR):
        return False
    return is_unreachable(user)
