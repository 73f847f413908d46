"""What home has been told, as plain values."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from classification.kinds import Kind
from triage.decisions.limits import Direction
from vitara.notifications.urgency import Urgency


class HomeInstruction(TextChoices):
    NOTICE = "notice", _("Told")
    URGENT = "urgent", _("Told urgently")
    REPEAT = "repeat", _("Asked about warning signs, and to repeat")
    ADVICE = "advice", _("Told while the clinic was paged")


class HomeAnswer(TextChoices):
    TREATING = "treating", _("Treating")
    FALSE_READING = "false_reading", _("False reading")
    NEED_HELP = "need_help", _("Need help")


@dataclass(kw_only=True)
class HomeAlert:
    id: int
    kind: Kind
    direction: Direction
    alert_id: int
    reading_id: int
    observed_at: datetime
    ask: str
    # The programme's clock that it was sent for. None when it is only advice.
    clock: str | None
    told_at: datetime
    sent_at: datetime
    # Everyone whom it could have reached has muted it, which is no failure.
    was_muted: bool = False
    answer: str = ""
    answered_at: datetime | None = None
    # The last finger-prick or repeat since, unless that was critical.
    check_id: int | None = None
    checked_at: datetime | None = None
    # When the clinic will be paged if nothing changes, and whether it has been already.
    clinic_at: datetime | None = None
    is_with_clinic: bool = False
    failed_at: datetime | None = None
    ended_at: datetime | None = None

    @property
    def is_urgent(self) -> bool:
        return self.ask in (HomeInstruction.URGENT, HomeInstruction.REPEAT)

    @property
    def is_answered(self) -> bool:
        """A false reading stands only with a check that bears it out."""
        return bool(self.checked_at if self.answer == HomeAnswer.FALSE_READING else self.answer)

    def end(self, now: datetime) -> None:
        self.ended_at, self.clinic_at = now, None


class HomeMessage(NamedTuple):
    to: frozenset[int]
    urgency: Urgency
    home_alert_ids: frozenset[int]
    is_repeat: bool

    def joined(self, other: "HomeMessage") -> "HomeMessage":
        return HomeMessage(
            self.to | other.to,
            max(self.urgency, other.urgency, key=lambda urgency: urgency.rank),
            self.home_alert_ids | other.home_alert_ids,
            self.is_repeat and other.is_repeat,
        )
