"""What a reading is, and when it was taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db.models import TextChoices
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from classification.kinds import STORED_PRECISION, Kind, Measurement, Unit, convert
from classification.rules import Classification

FURTHEST_AHEAD = timedelta(minutes=5)
EARLIEST_YEAR = 1970
# Below this, a difference between clocks cannot be told from the time a request takes.
SMALLEST_SKEW = timedelta(seconds=30)
WEIGHT_BASELINE_DAYS = 7


class Source(TextChoices):
    MANUAL = "manual", _("Typed")
    DEVICE = "device", _("Device")
    CGM = "cgm", _("Glucose sensor")


@dataclass(slots=True, unsafe_hash=True)
class Reading:
    """A stored reading, as the rules see it. Not frozen only because that makes each one slow to build."""

    id: int
    observed_at: datetime
    measurement: Measurement
    source: str = Source.DEVICE
    classification: Classification | None = None
    # Weights only, in lb a day. None without an earlier weight to compare with.
    daily_gain: Decimal | None = None

    @property
    def kind(self) -> Kind:
        return self.measurement.kind

    @property
    def position(self) -> tuple[datetime, int]:
        """Time order. Of two readings in one second, the one stored last is the newer."""
        return self.observed_at, self.id


def true_time(
    observed_at: datetime | None, *, device_clock: datetime | None, zone: tzinfo, now: datetime
) -> datetime:
    """In UTC, to the second. A time with no zone is the patient's; a wrong device clock is corrected."""
    if observed_at is None:
        return now.replace(microsecond=0)
    moment = _in_utc(observed_at, zone, field="observed_at")
    if device_clock is not None:
        skew = _in_utc(device_clock, zone, field="device_clock") - now
        if abs(skew) >= SMALLEST_SKEW:
            moment -= skew
    if moment > now + FURTHEST_AHEAD:
        raise ValidationError({"observed_at": gettext("This time is more than 5 minutes in the future.")})
    return _in_utc(moment, zone, field="observed_at").replace(microsecond=0)


def _in_utc(moment: datetime, zone: tzinfo, *, field: str) -> datetime:
    if not EARLIEST_YEAR <= moment.year < 3000:
        raise ValidationError({field: gettext("This time is not between 1970 and now.")})
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def daily_gain(weight: Reading, others: Iterable[Reading], zone: tzinfo) -> Decimal | None:
    """Pounds a day gained since the latest weight of an earlier local day, at most 7 days back."""
    day = weight.observed_at.astimezone(zone).date()

    def days_before(other: Reading) -> int:
        return (day - other.observed_at.astimezone(zone).date()).days

    earlier = [other for other in others if 1 <= days_before(other) <= WEIGHT_BASELINE_DAYS]
    if not earlier:
        return None
    baseline = max(earlier, key=lambda other: other.position)
    return ((_pounds(weight) - _pounds(baseline)) / days_before(baseline)).quantize(STORED_PRECISION)


def _pounds(weight: Reading) -> Decimal:
    return convert(weight.measurement.value, weight.measurement.unit, Unit.LB)
