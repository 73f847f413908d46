"""The core, with everything kept in memory. It is always given the whole past."""

from collections import defaultdict
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import UTC, timedelta
from decimal import Decimal
from functools import cache

from classification.kinds import Kind, Measurement, Quantity
from classification.models import TABLES
from classification.rules import RangeSet, classify
from classification.shipped import SHIPPED
from tests.triage.promise import steps
from tests.triage.promise.clinical import HOUR
from tests.triage.promise.invariants.shortcuts import check_shortcuts
from tests.triage.promise.views import AlertView, EscalationView, Page, View
from triage.decisions import core, events
from triage.decisions.answers import RefusedError
from triage.decisions.duty import LOOK_BACK, with_duty
from triage.decisions.limits import SHIPPED_LIMITS, Direction, Limits, Measure, Severity
from triage.decisions.policy import Policy
from triage.decisions.readings import Reading
from triage.decisions.state import (
    AlertOutcome,
    CountedBreach,
    EscalationStatus,
    PastRecords,
    PatientState,
    Result,
    Topic,
)
from triage.decisions.team import Team
from vitara.duty import rules
from vitara.notifications.urgency import Urgency
from vitara.people.statuses import PatientStatus

IDS = {name: number for number, name in enumerate(steps.PEOPLE, start=1)}
NAMES = {number: name for name, number in IDS.items()}
ROTA = 1
SHIPPED_POLICY = Policy(Limits(SHIPPED_LIMITS))


class Memory:
    """An alert's or escalation's id is its number plus one, and a reading's is its name."""

    def __init__(self):
        self.state = PatientState(enrolled_at=steps.START)
        self.policy, self.team = SHIPPED_POLICY, _team(steps.Staff())
        self.staff, self.shifts, self.covers, self.stints = steps.Staff(), [], {}, []
        self.readings, self.counted, self.messages = {}, [], []
        self.now, self.paused_until, self.set_aside = steps.START, None, events.SetAside()
        self.alerts_made = self.escalations_made = self.home_alerts_made = 0
        self._decide()

    def play(self, step, now):
        """The pages that it sent, or None if it was refused."""
        self.now, sent = now, len(self.messages)
        try:
            getattr(self, f"_{type(step).__name__.lower()}")(step)
        except RefusedError:
            return None
        return [
            Page(
                frozenset(map(NAMES.get, each.to)),
                str(each.urgency),
                _numbers(each.alert_ids),
                each.escalation_id and each.escalation_id - 1,
            )
            for each in self.messages[sent:]
        ]

    def view(self):
        alerts = [
            AlertView(
                each.id - 1, (str(each.kind), str(each.direction)), str(each.severity), str(each.status),
                each.breach_count, each.worst and each.worst.reading.id, each.latest and each.latest.id,
                each.back_in_range, each.created_at, each.follow_up_at,
            )
            for each in self.state.live_alerts
        ]  # fmt: skip
        escalations = [
            EscalationView(
                each.id - 1, str(each.priority), str(each.status), _numbers(each.alert_ids),
                NAMES.get(each.escalated_by), NAMES.get(each.taken_by) if each.is_taken else None,
                each.due_at, each.wake_at,
            )
            for each in self.state.open_escalations
        ]  # fmt: skip
        return View(
            {a.number: a for a in alerts},
            {e.number: e for e in escalations},
            self.state.risk_score,
            self.state.status,
        )

    @contextmanager
    def trial(self):
        """Whatever is played inside is undone."""
        kept = {name: copy(value) for name, value in vars(self).items()}
        yield
        vars(self).update(kept)

    def _send(self, step):
        new = [
            Reading(each.name, self._ago(each.seconds_ago), *_measured(each.vital, each.text, each.source))
            for each in step.values
        ]
        self.readings |= {each.id: each for each in new}
        if self.state.has_died:
            self.set_aside = replace(
                self.set_aside, reading_ids={*self.set_aside.reading_ids, *(each.id for each in new)}
            )
        if new:
            self._decide(events.ReadingsArrived(new))

    def _void(self, step):
        if struck := [self.readings.pop(name) for name in step.names if name in self.readings]:
            self._decide(events.ReadingsVoided(struck))

    def _report(self, step):
        self._send(step)
        topic, at, names = Topic(step.topic), self._ago(step.seconds_ago), {each.name for each in step.values}
        if not step.severity:
            if self.state.live_alert(topic):
                self._decide(events.GoodResult(topic, at))
            return
        own = [
            events.OwnReading(row.alert_id, row.severity == Severity.CRITICAL, self.now)
            for row in self.counted
            if isinstance(row, CountedBreach) and row.breach.reading.id in names
        ]
        result = Result(topic, Severity(step.severity), f"result:{step.name}", "A result", at)
        link = "restates" if topic == Topic.PLAN else "follows"
        self._decide(events.ResultArrived(result=result, recorded_by=IDS.get(step.by), **{link: own}))

    def _withdraw(self, step):
        source, live = f"result:{step.name}", {alert.id for alert in self.state.live_alerts}
        if any(row.result.source == source and row.alert_id in live for row in self._past().results):
            self._decide(events.ResultWithdrawn(source))

    def _answer(self, step):
        self._decide(
            events.AlertAnswered(
                alert_id=step.alert + 1,
                outcome=AlertOutcome(step.outcome),
                by=IDS[step.by],
                note=step.note,
                follow_up_minutes=step.minutes,
                priority=step.priority and Urgency(step.priority),
                escalated_to=IDS.get(step.to),
                seen_until=self._ago(step.form_age),
            )
        )

    def _undomonitoring(self, step):
        self._decide(events.MonitoringUndone(alert_id=step.alert + 1, by=IDS[step.by]))

    def _escalate(self, step):
        self._decide(
            events.EscalatedByHand(
                priority=Urgency(step.priority),
                reason=step.note,
                by=IDS[step.by],
                to=IDS.get(step.to),
                alert_id=None if step.alert is None else step.alert + 1,
            )
        )

    def _move(self, step):
        self._decide(
            events.EscalationMoved(
                escalation_id=step.escalation + 1,
                to=EscalationStatus(step.to),
                by=IDS[step.by],
                seen_until=self._ago(step.form_age),
            )
        )

    def _setlimits(self, step):
        own = {slot: limit for slot, limit in (self.policy.limits.own | limit_changes(step)).items() if limit}
        if own != self.policy.limits.own:
            self.policy = Policy(Limits(SHIPPED_LIMITS, own))
            self._decide()

    def _changestaff(self, step):
        self.staff = step.staff
        self._follow_duty()

    def _setrota(self, step):
        self.shifts = [rules.Shift(IDS[name], *shift_fields(*span).values()) for name, *span in step.shifts]
        self._follow_duty()

    def _gooff(self, step):
        self.covers[step.who] = rules.Cover(IDS[step.who], IDS[step.covered_by], *step.span(self.now))
        self._follow_duty()

    def _comeback(self, step):
        del self.covers[step.who]
        self._follow_duty()

    def _shiftchange(self, step):
        self._follow_duty()
        self._decide()

    def _follow_duty(self):
        self._plan()
        assigned, supervising = IDS.get(self.staff.assigned), IDS.get(self.staff.supervising)
        stints = [each for each in self.stints if NAMES[each.user] in self.staff.active]
        self.team = with_duty(
            _team(self.staff), stints, assigned=assigned, supervising=supervising, rota=ROTA, now=self.now
        )
        if self.state.open_escalations:
            self._decide(events.TeamChanged())

    def _changestatus(self, step):
        state, status = self.state, PatientStatus(step.status)
        self.paused_until = step.seconds and self.now + timedelta(seconds=step.seconds)
        if status == PatientStatus.DIED and not state.has_died:
            live = {alert.id for alert in state.live_alerts}
            self.set_aside = events.SetAside(
                titles=[
                    "Some work" for each in [*live, *(e for e in state.escalations if not e.is_automatic)]
                ],
                had_stat=any(each.is_stat for each in state.escalations),
                reading_ids={row.breach.reading.id for row in self._past().breaches if row.alert_id in live},
            )
        self._decide(
            events.StatusChanged(
                was=state.status,
                status=status,
                since=state.status_since if status == state.status else self.now,
                by=IDS[step.by],
                alert_ids=[number + 1 for number in step.alerts],
                escalation_ids=[number + 1 for number in step.escalations],
                set_aside=replace(self.set_aside, had_news=state.has_asked_about_device),
            )
        )

    def _plan(self):
        """Keeps the stints that have begun, and looks just far enough ahead to know which are running."""
        now, staff = self.now, rules.Staff(set(map(IDS.get, self.staff.active)), list(self.covers.values()))
        periods = rules.periods(rules.RotaSchedule(UTC, self.shifts), staff, now, now + 2 * rules.DAY)
        planned = [*rules.stints_on_call(ROTA, periods), *rules.stints_covering(staff, now)]
        running = {(each.user, each.covering): each for each in planned if each.starts_at == now}
        kept = []
        for each in self.stints:
            if each.ends_at >= now:
                goes_on = running.pop((each.user, each.covering), None)
                kept.append(each._replace(ends_at=goes_on.ends_at if goes_on else now))
            elif each.ends_at >= now - LOOK_BACK:
                kept.append(each)
        self.stints = [*kept, *running.values()]

    def _sweep(self, step):
        if self.paused_until and self.paused_until <= self.now:
            since, self.paused_until = self.paused_until, None
            self._decide(
                events.StatusChanged(was=PatientStatus.PAUSED, status=PatientStatus.ACTIVE, since=since)
            )
        is_due = self.state.next_deadline and self.state.next_deadline <= self.now
        self._decide(*([events.TimePassed()] if is_due else []))

    def _ago(self, seconds):
        return None if seconds is None else self.now - timedelta(seconds=seconds)

    def _past(self):
        readings = defaultdict(list)
        for reading in sorted(self.readings.values(), key=lambda each: each.position):
            readings[reading.kind].append(reading)
        live = {alert.id for alert in self.state.live_alerts}
        breaches = [
            row
            for row in self.counted
            if isinstance(row, CountedBreach)
            and (row.breach.reading.id in self.readings or row.alert_id in live)
        ]
        results = [row for row in self.counted if not isinstance(row, CountedBreach)]
        return PastRecords(readings, breaches, results, tuple(self.messages))

    def _decide(self, *happened):
        self.state.past = self._past()
        decision = core.decide(self.state, happened, self.policy, self.team, self.now)
        if not happened:
            check_shortcuts(self.state, decision)
        state, ids = decision.state, {}
        for alert in state.alerts:
            if alert.id < 0:
                self.alerts_made += 1
                ids[alert.id] = alert.id = self.alerts_made
        for each in state.escalations:
            if each.id < 0:
                self.escalations_made += 1
                ids[each.id] = each.id = self.escalations_made
            each.alert_ids = frozenset(ids.get(pk, pk) for pk in each.alert_ids)
            each.triggering_alert_id = ids.get(each.triggering_alert_id, each.triggering_alert_id)
        gone = set(map(id, decision.uncounted))
        self.counted = [
            replace(row, alert_id=ids[row.alert_id]) if row.alert_id < 0 else row
            for row in [*self.counted, *decision.counted]
            if id(row) not in gone
        ]
        for message in decision.messages:
            stored = replace(
                message,
                id=message.id or len(self.messages) + 1,
                alert_ids=frozenset(ids.get(pk, pk) for pk in message.alert_ids),
                escalation_id=ids.get(message.escalation_id, message.escalation_id),
            )
            self.messages[stored.id - 1 : stored.id] = [stored]
        for told in state.home_alerts:
            if told.id < 0:
                self.home_alerts_made += 1
                told.id, told.alert_id = self.home_alerts_made, ids.get(told.alert_id, told.alert_id)
        state.escalations, state.home_alerts = state.open_escalations, state.open_home_alerts
        state.alerts = [
            each for each in state.alerts if not each.closed_at or self.now - each.closed_at < HOUR
        ]
        self.state = state
        return decision


def limit_changes(step):
    measure, limits = Measure(step.measure), (step.warning, step.critical)
    return {
        (measure, bound): limit and Quantity(Decimal(limit), measure.usual_unit)
        for bound, limit in zip(Direction(step.direction).bounds, limits, strict=True)
    }


def shift_fields(start, end):
    start, end = ((steps.START + timedelta(minutes=each)).time() for each in (start, end))
    return {"weekdays": range(1, 8), "start": start, "end": end}


def fields_of(vital, text):
    names = ("systolic", "diastolic") if vital == "blood_pressure" else ("value",)
    return {"unit": steps.UNITS[vital], **dict(zip(names, text.split("/"), strict=True))}


@cache
def _measured(vital, text, source):
    measurement, bands = Measurement.parse(vital, **fields_of(vital, text)), []
    if table := TABLES.get(Kind(vital)):
        names, rows = SHIPPED[table.__name__]
        for row in rows:
            fields = {
                name: table._meta.get_field(name).to_python(value)
                for name, value in zip(names, row, strict=True)
            }
            bands.append(table(**fields).band)
    return measurement, source, classify(measurement, RangeSet(bands))


def _numbers(ids):
    return frozenset(pk - 1 for pk in ids)


def _team(staff):
    def there(names):
        return frozenset(IDS[name] for name in names if name in staff.active)

    clinician, supervisor = (min(there([name]), default=None) for name in (staff.assigned, staff.supervising))
    return Team(clinician, supervisor, there(steps.ADMINISTRATORS), there(staff.linked))
