from typing import Any

from django.db.models import Q, QuerySet

from vitara.notifications.channels import TRANSPORTS
from vitara.notifications.models import Channel, Notification
from vitara.people.models import Patient, User
from vitara.people.roles import STAFF


def notifications_of(user: User) -> QuerySet[Notification]:
    """Removing a link also takes away the messages about that patient."""
    in_reach = Q(event__patient=None) | Q(event__patient__in=Patient.objects.visible_to(user))
    return Notification.objects.filter(in_reach, user=user)


def unread_count(user: Any) -> int:
    """Up to 100, since every page shows it."""
    return notifications_of(user).filter(read_at=None).order_by()[:100].count()


def obstacles(user: User) -> dict[Channel, str]:
    """For each channel, why it cannot reach this user. Empty text where it can."""
    return {channel: transport.obstacle(user) for channel, transport in TRANSPORTS.items()}


def is_unreachable(user: User) -> bool:
    return all(obstacles(user).values())


def unreachable_staff() -> list[User]:
    return [
        user for user in User.objects.active(STAFF).prefetch_related("webpush_info") if is_unreachable(user)
    ]
