from typing import Protocol

from vitara.notifications.channels import email, push, sms
from vitara.notifications.channels.base import Message
from vitara.notifications.models import Channel, Delivery
from vitara.people.models import User


class Transport(Protocol):
    def obstacle(self, user: User) -> str:
        """Why this channel cannot reach this user. Empty when it can."""

    def send(self, delivery: Delivery, message: Message) -> None:
        """Return only once the service has accepted it; else raise PermanentError or PassingError."""


TRANSPORTS: dict[Channel, Transport] = {Channel.PUSH: push, Channel.SMS: sms, Channel.EMAIL: email}
