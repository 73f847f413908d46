from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.db.models import BigIntegerField, Func, QuerySet

from plans.adherence.rules import History, milliseconds
from plans.detections.models import Detection
from plans.documents import is_number
from plans.prescribing.models import Plan
from plans.prototypes.rules import Definition
from vitara.people.absences import absences_of
from vitara.queries import InIds, compiled_once


class Milliseconds(Func):
    """Since 1970. Making a datetime of each row would take most of the adherence job's time."""

    template = "CAST(date_part('epoch', %(expressions)s) * 1000 AS bigint)"
    output_field = BigIntegerField()

    def get_db_converters(self, connection: Any) -> list[Any]:
        return []  # Django would call `int` on each.

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        template = "CAST(ROUND((julianday(%(expressions)s) - 2440587.5) * 86400000) AS integer)"
        return self.as_sql(compiler, connection, template=template, **extra)


def histories(plan_ids: Collection[int], *, now: datetime) -> dict[int, History]:
    """Each plan's detections so far, in one query and with nothing to decrypt."""
    found = {pk: History([], []) for pk in plan_ids}
    for plan_id, group in groupby(_history_rows(plan_ids, now), itemgetter(0)):
        own = list(group)
        flawed = [(at, not_taken) for _plan, at, is_compliant, not_taken in own if not is_compliant]
        found[plan_id] = History(
            taken=[at for _plan, at, is_compliant, not_taken in own if is_compliant or not_taken is None],
            not_compliant=[at for at, _not_taken in flawed],
            not_taken=[at for at, not_taken in flawed if not_taken is not None],
        )
    return found


@compiled_once
def _history_rows(plan_ids: Collection[int], now: datetime) -> QuerySet[Detection, Any]:
    rows = Detection.objects.standing().filter(InIds("plan_id", plan_ids), observed_at__lte=now)
    in_order = rows.order_by("plan_id", "state", "observed_at")
    return in_order.values_list("plan_id", Milliseconds("observed_at"), "is_compliant", "not_taken")


def with_absences(found: Mapping[int, History], plans: Collection[Plan]) -> dict[int, History]:
    """Adds to each plan's history the days on which its patient was not active."""
    absences = absences_of(plan.patient for plan in plans)
    return {plan.pk: found[plan.pk]._replace(absences=absences.get(plan.patient_id, ())) for plan in plans}


def series(
    detections: Iterable[tuple[datetime, Any, Any]], prototype: Definition
) -> dict[tuple[str, str], list[tuple[int, float]]]:
    """For each name and unit in these times, values and voided names, its numbers in time order."""
    points: dict[tuple[str, str], list[tuple[int, float]]] = {}
    measures = prototype.measures
    for observed_at, value, voided in detections:
        for name, unit, number in _numbers(value, prototype, measures):
            if is_number(number) and name not in (voided or []):
                points.setdefault((name, unit), []).append((milliseconds(observed_at), number))
    return {key: sorted(found) for key, found in points.items()}


def _numbers(value: Any, prototype: Definition, measures: Sequence[str]) -> Iterator[tuple[str, str, Any]]:
    for name in measures:
        yield name, prototype.unit(name) or prototype.unit_sent(value, name), prototype.measure(value, name)
    # A prototype with no `values` can still be charted from observations that name themselves.
    observations = value.get("observations") if value and not measures else None
    for each in observations if isinstance(observations, list) else []:
        if isinstance(each, dict):
            yield str(each.get("name") or each.get("code")), str(each.get("unit", "")), each.get("value")
