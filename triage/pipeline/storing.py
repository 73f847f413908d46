"""Writing what was decided, for any number of patients, with a fixed number of queries."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from triage.alerts import records as alert_records
from triage.alerts.models import Explanation, for_the_log
from triage.decisions.decision import AuditAction, Decision
from triage.decisions.events import Event, ReadingsArrived, ReadingsVoided
from triage.decisions.ranking import Standing
from triage.decisions.responses import cause_of, responses
from triage.decisions.state import Alert, Escalation
from triage.escalations import paging, waiting
from triage.escalations import records as escalation_records
from triage.home import records as home_records
from triage.home.models import DigestEntry
from triage.observations import device_days, recent
from triage.pipeline.loading import Loaded
from triage.programmes.sentences import condition
from triage.risk.services import save_standings
from vitara.audit.models import AuditEntry
from vitara.db import insert

# The stored id of each new alert or escalation, by its patient and the id that the decision gave it.
StoredIds = dict[tuple[int, int], int]


def store(
    loaded: Mapping[int, Loaded],
    decisions: Mapping[int, Decision],
    standings: Mapping[int, Standing],
    events: Mapping[int, Any],
    now: datetime,
) -> StoredIds:
    _save_recent(loaded, decisions, events, now)
    ids: StoredIds = {}
    busy = {
        pk: each
        for pk, each in decisions.items()
        if each.state.alerts or each.state.escalations or each.state.home_alerts
    }
    insert([*_save_alerts(loaded, busy, ids), *_save_escalations(loaded, busy, ids)])
    waiting.record_responses(
        {pk: found for pk, each in busy.items() if (found := responses(loaded[pk].state, each))}, now
    )
    _save_home_alerts(loaded, busy, ids, event_ids=_save_reasons_and_messages(busy, ids))
    _save_digest(loaded, decisions, events, ids)
    save_standings(
        [
            (each.patient, standings[pk], each.risk_level, each.recent.last_received_at)
            for pk, each in loaded.items()
        ],
        alert_ids=ids,
        now=now,
    )
    return ids


def _save_recent(
    loaded: Mapping[int, Loaded],
    decisions: Mapping[int, Decision],
    events: Mapping[int, list[Event]],
    now: datetime,
) -> None:
    changed = {}
    for pk, decision in decisions.items():
        before, state = loaded[pk].recent, decision.state
        has_sent = pk in events and any(isinstance(event, ReadingsArrived) for event in events[pk])
        days_changed = before.days_changed or (
            pk in events and device_days.may_change(events[pk], before.by_kind, loaded[pk].patient.zone)
        )
        if (
            has_sent
            or days_changed != before.days_changed
            or state.recent != before.by_kind
            or (state.courses, state.watches) != (before.courses, before.watches)
        ):
            received_at = now if has_sent else before.last_received_at
            changed[pk] = loaded[pk].recent = before.updated(state, received_at, days_changed=days_changed)
    recent.save(changed)


def _save_alerts(
    loaded: Mapping[int, Loaded], decisions: Mapping[int, Decision], ids: StoredIds
) -> list[AuditEntry]:
    changes: list[tuple[int, Alert | None, Alert]] = []
    for pk, decision in decisions.items():
        stored = {alert.id: alert for alert in loaded[pk].state.alerts}
        changes += [
            (pk, stored.get(each.id), each) for each in decision.state.alerts if each != stored.get(each.id)
        ]
    entries = []
    for (pk, before, alert), alert_id in zip(
        changes, alert_records.save([(pk, alert) for pk, _before, alert in changes]), strict=True
    ):
        ids[pk, alert.id] = alert_id
        was, now_is = before and for_the_log(before), for_the_log(alert)
        if was != now_is:
            deed = (
                decisions[pk].alert_deeds.get(alert.id, AuditAction("updated"))
                if before
                else AuditAction("created")
            )
            entries.append(_audit_entry("alert", deed, pk, alert_id, was, now_is))
    return entries


def _save_escalations(
    loaded: Mapping[int, Loaded], decisions: Mapping[int, Decision], ids: StoredIds
) -> list[AuditEntry]:
    changes: list[tuple[int, Escalation | None, Escalation]] = []
    for pk, decision in decisions.items():
        stored = {each.id: each for each in loaded[pk].state.escalations}
        for each in decision.state.escalations:
            if each != stored.get(each.id):
                trigger = each.triggering_alert_id
                with_stored_ids = replace(
                    each,
                    alert_ids=frozenset(ids.get((pk, alert_id), alert_id) for alert_id in each.alert_ids),
                    triggering_alert_id=trigger and ids.get((pk, trigger), trigger),
                )
                changes.append((pk, stored.get(each.id), with_stored_ids))
    entries, added, removed = [], [], []
    for (pk, before, each), stored_id in zip(
        changes, escalation_records.save([(pk, each) for pk, _before, each in changes]), strict=True
    ):
        ids[pk, each.id], linked = stored_id, before.alert_ids if before else frozenset()
        added += [(stored_id, alert_id) for alert_id in each.alert_ids - linked]
        removed += [(stored_id, alert_id) for alert_id in linked - each.alert_ids]
        deed = (
            decisions[pk].escalation_deeds.get(each.id)
            if before
            else AuditAction("created", each.escalated_by, each.reason)
        )
        if deed:
            was = before and escalation_records.for_the_log(before)
            entries.append(
                _audit_entry("escalation", deed, pk, stored_id, was, escalation_records.for_the_log(each))
            )
    escalation_records.relink(added=added, removed=removed)
    return entries


def _save_reasons_and_messages(decisions: Mapping[int, Decision], ids: StoredIds) -> dict[int, int]:
    """Returns, by patient, the id of the event that went to their home."""
    counted, explanations, messages = [], [], []
    for pk, decision in decisions.items():
        counted += [(ids.get((pk, row.alert_id), row.alert_id), row) for row in decision.counted]
        explanations += [
            Explanation(
                alert_id=ids.get((pk, alert_id), alert_id), at=decision.now, reason=reason, person_id=person
            )
            for alert_id, reason, person in decision.explanations
        ]
        for message in decision.messages:
            escalation_id = message.escalation_id and ids.get(
                (pk, message.escalation_id), message.escalation_id
            )
            alert_ids = frozenset(ids.get((pk, alert_id), alert_id) for alert_id in message.alert_ids)
            stored = replace(message, alert_ids=alert_ids, escalation_id=escalation_id)
            messages.append((pk, stored, cause_of(decision, message)))
    alert_records.uncount(row for decision in decisions.values() for row in decision.uncounted)
    alert_records.count(counted)
    insert(explanations)
    to_home = {
        pk: home_records.announcement(pk, each.home_message, each.now)
        for pk, each in decisions.items()
        if each.home_message and each.home_message.to
    }
    paging.send(messages, along_with=list(to_home.values()))
    return {pk: each.event.pk for pk, each in to_home.items()}


def _save_home_alerts(
    loaded: Mapping[int, Loaded],
    decisions: Mapping[int, Decision],
    ids: StoredIds,
    *,
    event_ids: Mapping[int, int],
) -> None:
    changed = [
        (pk, replace(told, alert_id=ids.get((pk, told.alert_id), told.alert_id)))
        for pk, decision in decisions.items()
        for told in decision.state.home_alerts
        if told not in loaded[pk].state.home_alerts
    ]
    home_records.save(changed, event_ids)


def _save_digest(
    loaded: Mapping[int, Loaded],
    decisions: Mapping[int, Decision],
    events: Mapping[int, list[Event]],
    ids: StoredIds,
) -> None:
    rows = []
    for pk, decision in decisions.items():
        for event in events.get(pk, ()):
            if isinstance(event, ReadingsVoided):
                home_records.forget_digest_entries(pk, event.readings)
        for rule, since, until in decision.digest:
            kind, direction = rule.threshold.kind, rule.threshold.direction
            alerts = [
                each for each in decision.state.alerts if (each.kind, each.direction) == (kind, direction)
            ]
            rows.append(
                DigestEntry(
                    patient_id=pk,
                    kind=kind,
                    direction=direction,
                    clock=rule.clock,
                    condition=condition(rule, decision.policy.limits, loaded[pk].patient.glucose_unit),
                    since=since,
                    until=until,
                    noted_at=decision.now,
                    alert_id=ids.get((pk, alerts[-1].id), alerts[-1].id) if alerts else None,
                )
            )
    DigestEntry.objects.bulk_create(rows, ignore_conflicts=True)


def _audit_entry(
    what: str, deed: AuditAction, patient_id: int, target_id: int, before: Any, after: Any
) -> AuditEntry:
    return AuditEntry(
        actor_id=deed.by,
        action=f"{what}.{deed.verb}",
        patient_id=patient_id,
        target_id=str(target_id),
        before=before,
        after=after,
        reason=deed.note,
    )
