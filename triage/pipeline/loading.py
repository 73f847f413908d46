"""Reading what a decision needs, for any number of patients, with a fixed number of queries."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from django.db.models import CharField, DecimalField, Exists, F, OuterRef, QuerySet, Value
from django.db.models.functions import Cast

from triage.alerts import records as alert_records
from triage.decisions.events import Event
from triage.decisions.limits import Direction, Measure
from triage.decisions.needs import Needs, needs_of
from triage.decisions.policy import Paging, Policy, Wait
from triage.decisions.state import KEPT_PER_KIND, PastRecords, PatientState
from triage.decisions.team import NOBODY, Team
from triage.escalations import models as escalation_models
from triage.escalations import paging, teams
from triage.escalations import records as escalation_records
from triage.home import records as home_records
from triage.home.models import HomeAlert
from triage.limits.models import Margin, SensorDelay
from triage.limits.selectors import policies_for
from triage.observations import recent, selectors
from triage.observations.recent import Recent
from triage.observations.rules import FURTHEST_AHEAD
from triage.observations.selectors import Window
from triage.risk.models import PatientTriageSummary
from vitara.people.models import Patient
from vitara.queries import InIds, compiled_once


@dataclass(slots=True)
class Loaded:
    patient: Patient
    state: PatientState
    policy: Policy
    team: Team
    recent: Recent
    # Empty for a patient who has never been scored.
    risk_level: str


def load(
    patients: Sequence[Patient], events: Mapping[int, Sequence[Event]], now: datetime
) -> dict[int, Loaded]:
    ids = [patient.id for patient in patients]
    at_hand, policies, alerts = recent.load(ids), policies_for(ids), alert_records.live(ids)
    standings = {row[0]: row[1:] for row in _standings(ids)}
    escalations = escalation_records.open_ones([pk for pk in ids if pk not in standings or standings[pk][2]])
    home_alerts = home_records.open_ones([pk for pk in ids if pk not in standings or standings[pk][3]])
    asked = escalation_records.asked_about_device([each.pk for each in patients if each.has_died])
    loaded, needs = {}, {}
    for pk, patient in zip(ids, patients, strict=True):
        level, score = standings[pk][:2] if pk in standings else ("", 0)
        latest, policy = at_hand[pk], policies[pk]
        state = PatientState(
            zone=patient.zone,
            enrolled_at=patient.enrolled_at,
            status=patient.status,
            status_since=patient.status_since,
            has_asked_about_device=pk in asked,
            risk_score=score,
            recent=latest.by_kind,
            courses=latest.courses,
            alerts=alerts.get(pk, []),
            escalations=escalations.get(pk, []),
            watches=latest.watches,
            home_alerts=home_alerts.get(pk, []),
        )
        loaded[pk] = Loaded(patient, state, policy, NOBODY, latest, level)
        if state.alerts or pk in events:
            found = needs_of(state, events.get(pk, ()), policy, now)
            if found.may_page:
                needs[pk] = found
    if needs:
        _load_for_paging(loaded, needs, now)
    return loaded


@compiled_once
def _standings(ids: Collection[int]) -> QuerySet[PatientTriageSummary, Any]:
    escalation = escalation_models.EscalationEvent.objects.open().filter(patient_id=OuterRef("pk"))
    rows = PatientTriageSummary.objects.filter(InIds("patient_id", ids)).order_by()
    home_alert = HomeAlert.objects.filter(ended_at=None, patient_id=OuterRef("pk"))
    return rows.values_list("patient_id", "risk_level", "risk_score", Exists(escalation), Exists(home_alert))


def _load_for_paging(loaded: Mapping[int, Loaded], needs: Mapping[int, Needs], now: datetime) -> None:
    asking_home = [pk for pk in needs if loaded[pk].policy.asks_home_first]
    clinic, team_of = (
        clinic_paging(),
        teams.teams_of([loaded[pk].patient for pk in needs], asking_home=asking_home, now=now),
    )
    windows = [
        Window(pk, kind, since, now + FURTHEST_AHEAD + timedelta(days=1))
        for pk, each in needs.items()
        for kind, since in each.history.items()
    ]
    history = selectors.timelines(windows)
    breaches = alert_records.breaches(
        windows=windows,
        alert_ids=[
            a.id
            for pk, each in needs.items()
            for a in loaded[pk].state.alerts
            if a.kind in each.in_full or a.id in each.alert_ids
        ],
        repeats=[(pk, kind) for pk, each in needs.items() for kind in each.repeats],
        now=now,
    )
    results = alert_records.results(
        [
            a.id
            for pk, each in needs.items()
            if each.results
            for a in loaded[pk].state.alerts
            if not a.direction
        ]
    )
    resolved = alert_records.resolved_since(
        [pk for pk, each in needs.items() if each.resolved_alerts], now - clinic.waits[Wait.STREAM_RESOLVED]
    )
    for pk, each in needs.items():
        one = loaded[pk]
        one.policy, one.team = Policy(one.policy.limits, clinic, one.policy.programmes), team_of[pk]
        one.state.alerts = [*resolved.get(pk, ()), *one.state.alerts]
        readings = {kind: history.get((pk, kind), []) for kind in each.history}
        for kind in each.in_full:
            if len(readings[kind]) < KEPT_PER_KIND:
                readings[kind] = selectors.last_few((pk, kind))
        messages = paging.sent_since(pk, each.messages_since) if each.messages_since else ()
        one.state.past = PastRecords(readings, breaches.get(pk, ()), results.get(pk, ()), messages)


def clinic_paging() -> Paging:
    """The clinic's paging settings. They are in four small tables, which one query reads."""
    return _paging(frozenset(_paging_rows()))


@compiled_once
def _paging_rows() -> QuerySet[Any, Any]:
    def rows(table: Any, name: str, direction: Any, number: str) -> QuerySet[Any, Any]:
        columns = (
            Value(table.__name__),
            Cast(name, CharField()),
            direction,
            Cast(number, DecimalField(max_digits=6, decimal_places=1)),
        )
        found: QuerySet[Any, Any] = table.objects.order_by().values_list(*columns)
        return found

    return rows(Margin, "measure", F("direction"), "amount").union(
        rows(escalation_models.Deadline, "priority", Value(""), "minutes"),
        rows(escalation_models.Wait, "name", Value(""), "minutes"),
        rows(SensorDelay, "direction", Value(""), "minutes"),
        all=True,
    )


@lru_cache(maxsize=8)
def _paging(rows: frozenset[tuple[str, str, str, Decimal]]) -> Paging:
    """The cache's key is the rows themselves, so an edited row applies to the very next decision."""

    def durations(of: Any) -> dict[str, timedelta]:
        return {
            name: timedelta(minutes=int(number)) for table, name, _way, number in rows if table == of.__name__
        }

    margins = {(Measure(name), Direction(way)): number for _table, name, way, number in rows if way}
    return Paging(
        durations(escalation_models.Deadline),
        durations(escalation_models.Wait),
        durations(SensorDelay),
        margins,
    )
