"""Who looks after whom."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from triage.decisions.duty import LOOK_BACK, with_duty
from triage.decisions.team import Team
from triage.home import selectors as home
from triage.home.models import Mute
from vitara.duty.selectors import stints_between
from vitara.people.models import Patient, User
from vitara.people.roles import ADMINS, CARERS, STAFF, Role
from vitara.people.senders import links_of
from vitara.queries import InIds, compiled_even_for_none, compiled_once


def care_teams(patient_ids: Collection[int]) -> dict[int, Team]:
    return teams_of(list(Patient.objects.filter(InIds("pk", patient_ids)).for_triage()))


def teams_of(
    patients: Collection[Patient], *, asking_home: Collection[int] = (), now: datetime | None = None
) -> dict[int, Team]:
    """Who at home can be reached is looked up only for the patients in `asking_home`."""
    if not patients:
        return {}
    links = defaultdict(set)
    for patient_id, user_id in links_of([patient.pk for patient in patients]):
        links[patient_id].add(user_id)
    for patient in patients:
        links[patient.pk] |= {patient.user_id} - {None}
    roles: dict[int, str] = dict(_roles({user_id for users in links.values() for user_id in users}))
    staff = {pk for pk, role in roles.items() if role in STAFF}
    administrators = frozenset(pk for pk in staff if roles[pk] in ADMINS)
    homes = {
        patient.pk: frozenset(
            pk
            for pk in links[patient.pk]
            if roles.get(pk, "") in ({Role.PATIENT} if pk == patient.user_id else CARERS)
        )
        for patient in patients
    }
    reachable = home.reachable({user_id for pk in asking_home for user_id in homes[pk]})
    muted = defaultdict(set)
    for patient_id, user_id in _mutes([pk for pk in asking_home if homes[pk]]):
        muted[patient_id].add(user_id)
    usual = {
        patient.pk: Team(
            patient.assigned_clinician_id if patient.assigned_clinician_id in staff else None,
            patient.supervising_physician_id if patient.supervising_physician_id in staff else None,
            administrators,
            frozenset(pk for pk in links[patient.pk] if roles.get(pk) == Role.CLINICIAN),
            home=homes[patient.pk],
            reachable_home=homes[patient.pk] & reachable,
            muted=frozenset(muted[patient.pk]),
        )
        for patient in patients
    }
    return _on_duty(usual, patients, staff, now or timezone.now())


def _on_duty(
    usual: dict[int, Team], patients: Collection[Patient], staff: set[int], now: datetime
) -> dict[int, Team]:
    rota_ids = {patient.rota_id for patient in patients if patient.rota_id}
    stints = [each for each in stints_between(now - LOOK_BACK, now, rota_ids=rota_ids) if each.user in staff]
    if not stints:
        return usual
    return {
        patient.pk: with_duty(
            usual[patient.pk],
            [each for each in stints if each.rota in (None, patient.rota_id)],
            assigned=patient.assigned_clinician_id,
            supervising=patient.supervising_physician_id,
            rota=patient.rota_id,
            now=now,
        )
        for patient in patients
    }


@compiled_even_for_none
def _roles(user_ids: Collection[int]) -> QuerySet[User, Any]:
    """The id and role of every active member of staff, and of the active users among `user_ids`."""
    users = User.objects.filter(Q(role__in=sorted(STAFF)) | Q(InIds("pk", user_ids)), is_active=True)
    return users.order_by().values_list("pk", "role")


@compiled_once
def _mutes(patient_ids: Collection[int]) -> QuerySet[Mute, Any]:
    return Mute.objects.filter(InIds("patient_id", patient_ids)).values_list("patient", "user")
