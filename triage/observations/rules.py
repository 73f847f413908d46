"""When a reading was taken, and what a weight has gained."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from classification.kinds import STORED_PRECISION, Unit, convert
from triage.decisions.readings import Reading
from vitara import moved

__getattr__ = moved.serve_from(__name__)

FURTHEST_AHEAD = timedelta(minutes=5)
EARLIEST_YEAR = 1970
# Below this, a difference between clocks cannot be told from the time a request takes.
SMALLEST_SKEW = timedelta(seconds=30)
WEIGHT_BASELINE_DAYS = 7


def true_time(
    observed_at: datetime | None, *, device_clock: datetime | None, zone: tzinfo, now: datetime
) -> datetime:
    """When a reading was taken, in UTC and to the second.

    A time with no zone is read in the patient's zone. If the device's clock is wrong, the time is corrected
    by as much.
    """
    if observed_at is None:
        return now.replace(microsecond=0)
    moment = _in_utc(observed_at, zone, field="observed_at")
    if device_clock is not None:
        moment -= clock_error(device_clock, zone=zone, now=now)
    if moment > now + FURTHEST_AHEAD:
        raise ValidationError({"observed_at": gettext("This time is more than 5 minutes in the future.")})
    if moment.year < EARLIEST_YEAR:
        raise _out_of_range("observed_at")
    return moment - moment.microsecond * timedelta.resolution


def clock_error(device_clock: datetime | None, *, zone: tzinfo, now: datetime) -> timedelta:
    """How fast a device's clock is. Zero when that is too little to tell."""
    skew = _in_utc(device_clock, zone, field="device_clock") - now if device_clock else timedelta(0)
    return skew if abs(skew) >= SMALLEST_SKEW else timedelta(0)


def _in_utc(moment: datetime, zone: tzinfo, *, field: str) -> datetime:
    if not EARLIEST_YEAR <= moment.year < 3000:
        raise _out_of_range(field)
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def _out_of_range(field: str) -> ValidationError:
    return ValidationError({field: gettext("This time is not between 1970 and now.")})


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
