from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet

from vitara.duty import rules
from vitara.duty.models import Cover, Rota, Stint, StintQuerySet
from vitara.people.duties import Duties
from vitara.people.models import Patient, PatientQuerySet, User, reached_by
from vitara.people.roles import STAFF
from vitara.queries import InIds, compiled_even_for_none


def staff_from(start: datetime) -> rules.Staff:
    return rules.Staff(
        frozenset(User.objects.active(STAFF).values_list("pk", flat=True)),
        [each.plain for each in Cover.objects.filter(ends_at__gt=start)],
    )


def schedule_from(rota: Rota, start: datetime) -> rules.RotaSchedule:
    return rules.RotaSchedule(
        rota.zone,
        [each.plain for each in rota.shifts.all()],
        [each.plain for each in rota.swaps.filter(ends_at__gt=start)],
    )


def on_call(rota: Rota, at: datetime) -> frozenset[int]:
    """Who is on call at that time, according to the rota as it is written now."""
    return rules.on_call(schedule_from(rota, at), staff_from(at), at)


def stints_between(start: datetime, end: datetime, *, rota_ids: Collection[int]) -> list[rules.Stint]:
    """The stints of these rotas and of every cover that touch this span, ends included. It is one query."""
    return [rules.Stint(*row) for row in _stint_rows(rota_ids, start, end)]


@compiled_even_for_none
def _stint_rows(rota_ids: Collection[int], start: datetime, end: datetime) -> QuerySet[Stint, Any]:
    rows = Stint.objects.filter(
        Q(rota=None) | Q(InIds("rota_id", rota_ids)), starts_at__lte=end, ends_at__gte=start
    )
    return rows.values_list(*rules.Stint._fields)


def stints_of(user: User, *, since: datetime) -> StintQuerySet:
    return Stint.objects.filter(user=user, ends_at__gt=since).select_related("rota", "covering")


def patients_of(stints: Iterable[Stint]) -> PatientQuerySet:
    """The patients whom these stints give reach to."""
    rows = list(stints)
    rota_ids = {each.rota_id for each in rows if each.rota_id}
    colleagues = {each.covering_id for each in rows if each.covering_id}
    return Patient.objects.filter(reached_by(Duties(rota_ids, colleagues)))


def count_sharing_both_posts(one: User, other: User) -> int:
    """Patients for whom one is the clinician and the other supervises."""
    return Patient.objects.filter(
        Q(assigned_clinician=one, supervising_physician=other)
        | Q(assigned_clinician=other, supervising_physician=one),
        is_active=True,
    ).count()
