"""Limits, and how far past them a reading is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db.models import TextChoices
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from classification import kinds
from classification.kinds import Kind, Measurement, Quantity, Unit, convert, plain
from triage.observations.rules import Reading


class Measure(TextChoices):
    """A number that has limits. Blood pressure has two, and a weight counts by its gain."""

    SYSTOLIC = "bp_systolic", _("Systolic")
    DIASTOLIC = "bp_diastolic", _("Diastolic")
    PULSE = "pulse", _("Pulse")
    SPO2 = "spo2", _("Oxygen (SpO₂)")
    GLUCOSE = "glucose", _("Glucose")
    KETONES = "ketones", _("Ketones")
    TEMPERATURE = "temperature", _("Temperature")
    RESPIRATORY_RATE = "respiratory_rate", _("Breathing rate")
    WEIGHT_CHANGE = "weight_change", _("Weight gain a day")

    @property
    def kind(self) -> Kind:
        return KIND_OF.get(self) or Kind(self.value)

    @property
    def usual_unit(self) -> Unit:
        return USUAL_UNITS.get(self) or next(iter(kinds.ACCEPTED[self.kind]))


KIND_OF = {
    Measure.SYSTOLIC: Kind.BLOOD_PRESSURE,
    Measure.DIASTOLIC: Kind.BLOOD_PRESSURE,
    Measure.WEIGHT_CHANGE: Kind.WEIGHT,
}
USUAL_UNITS = {Measure.GLUCOSE: Unit.MG_DL, Measure.WEIGHT_CHANGE: Unit.LB}
MOST_REMEMBERED = 10_000
LARGEST_WEIGHT_CHANGE = Decimal(50)


class Bound(TextChoices):
    """In rising order."""

    CRITICAL_MIN = "critical_min", _("Critical below")
    MIN = "min", _("Warning below")
    MAX = "max", _("Warning above")
    CRITICAL_MAX = "critical_max", _("Critical above")


class Direction(TextChoices):
    LOW = "low", _("Low")
    HIGH = "high", _("High")

    @property
    def sign(self) -> int:
        """Multiplied by this, a worse value is a larger one."""
        return -1 if self == Direction.LOW else 1

    @property
    def bounds(self) -> tuple[Bound, Bound]:
        """Warning, then critical."""
        return (Bound.MIN, Bound.CRITICAL_MIN) if self == Direction.LOW else (Bound.MAX, Bound.CRITICAL_MAX)


class Severity(TextChoices):
    WARNING = "warning", _("Warning")
    CRITICAL = "critical", _("Critical")

    @property
    def rank(self) -> int:
        return 2 if self == Severity.CRITICAL else 1


Slot = tuple[Measure, Bound]
SLOTS: dict[str, Slot] = {f"{measure}_{bound}": (measure, bound) for measure in Measure for bound in Bound}


def slot_name(slot: Slot) -> str:
    return "_".join(slot)


def is_beyond(quantity: Quantity, limit: Quantity, direction: Direction) -> bool:
    """Strictly: a reading that equals its limit is inside it."""
    return direction.sign * (quantity.shown_in(limit.unit) - limit.value) > 0


@dataclass(frozen=True, slots=True)
class Side:
    """The two limits of one measure in one direction."""

    direction: Direction
    warning: Quantity | None
    critical: Quantity | None

    def breached_by(self, quantity: Quantity) -> tuple[Severity, Quantity] | None:
        for severity, limit in ((Severity.CRITICAL, self.critical), (Severity.WARNING, self.warning)):
            if limit and is_beyond(quantity, limit, self.direction):
                return severity, limit
        return None

    def deviation(self, quantity: Quantity) -> Decimal:
        """0 at the warning limit, rising to 1 at the critical limit, and no further."""
        if self.critical and is_beyond(quantity, self.critical, self.direction):
            return Decimal(1)
        if not (self.warning and self.critical and is_beyond(quantity, self.warning, self.direction)):
            return Decimal(0)
        unit = self.warning.unit
        past = abs(quantity.shown_in(unit) - self.warning.value)
        between = abs(convert(self.critical.value, self.critical.unit, unit) - self.warning.value)
        return past / between if past < between else Decimal(1)


class Limits:
    """What applies to one patient: their own limits laid over the clinic's."""

    def __init__(self, defaults: Mapping[Slot, Quantity], own: Mapping[Slot, Quantity] | None = None) -> None:
        self.defaults, self.own = defaults, own or {}
        self.effective = {**defaults, **self.own}
        self._sides = {
            (measure, direction): self._carry_along(measure, direction)
            for measure in Measure
            for direction in Direction
        }
        # Readings repeat a few thousand values, and the exact arithmetic is slow.
        self._deviations: dict[tuple[Measurement, Decimal | None], Decimal] = {}

    def _carry_along(self, measure: Measure, direction: Direction) -> Side:
        """A warning limit that has moved past the critical one takes it along."""
        warning, critical = (self.effective.get((measure, bound)) for bound in direction.bounds)
        if warning and critical and is_beyond(warning, critical, direction):
            critical = self.effective[measure, direction.bounds[1]] = warning
        return Side(direction, warning, critical)

    def side(self, measure: Measure, direction: Direction) -> Side:
        return self._sides[measure, direction]

    def has_own(self, kind: Kind, direction: Direction) -> bool:
        return any(measure.kind == kind and bound in direction.bounds for measure, bound in self.own)

    def deviation(self, reading: Reading) -> Decimal:
        key = reading.measurement, reading.daily_gain
        if (known := self._deviations.get(key)) is None:
            if len(self._deviations) > MOST_REMEMBERED:
                self._deviations.clear()
            known = self._deviations[key] = self._deviation(reading)
        return known

    def _deviation(self, reading: Reading) -> Decimal:
        return max(
            (
                self.side(measure, direction).deviation(quantity)
                for measure, quantity in quantities(reading).items()
                for direction in Direction
            ),
            default=Decimal(0),
        )


def quantities(reading: Reading) -> dict[Measure, Quantity]:
    """The numbers in a reading that limits apply to."""
    measurement = reading.measurement
    if measurement.diastolic is not None:
        diastolic = Quantity(measurement.diastolic, measurement.unit)
        return {Measure.SYSTOLIC: measurement.quantity, Measure.DIASTOLIC: diastolic}
    if measurement.kind != Kind.WEIGHT:
        return {Measure(measurement.kind.value): measurement.quantity}
    return (
        {} if reading.daily_gain is None else {Measure.WEIGHT_CHANGE: Quantity(reading.daily_gain, Unit.LB)}
    )


def check_value(measure: Measure, limit: Quantity, *, field: str) -> None:
    """A limit that no reading can reach is a slip, most often of the unit."""
    if measure == Measure.WEIGHT_CHANGE:
        kinds.check_within((-LARGEST_WEIGHT_CHANGE, LARGEST_WEIGHT_CHANGE), limit, field=field)
    elif measure == Measure.DIASTOLIC:
        kinds.check_within(kinds.ACCEPTED_DIASTOLIC, limit, field=field)
    else:
        kinds.check_accepted(measure.kind, limit, field=field)
    if limit.value != limit.shown_in(limit.unit):
        example = {"example": plain(limit.shown_in(limit.unit))}
        raise ValidationError({field: gettext("Give it as a meter shows it, such as %(example)s.") % example})


def conflicts(limits: Limits, changes: Mapping[Slot, Quantity | None]) -> Iterator[tuple[Slot, str]]:
    """What is wrong with these changes, given the limits that they lead to."""
    for (measure, bound), limit in changes.items():
        low, high = (limits.side(measure, direction) for direction in Direction)
        lowest, highest = low.warning or low.critical, high.warning or high.critical
        if lowest and highest and not is_beyond(highest, lowest, Direction.HIGH):
            yield (measure, bound), gettext("The low limits must be below the high limits.")
        elif limit and limits.effective[measure, bound] != limit:
            yield (measure, bound), gettext("A critical limit cannot lie inside its warning limit.")
