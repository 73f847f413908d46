"""Keeping the record, step by step. It imports nothing from the product."""

from datetime import timedelta

from tests.triage.promise import clinical, steps
from tests.triage.promise.clinical import DAY, HOUR, MINUTE, worst_of
from tests.triage.promise.facts import Crisis, Fact, Hold
from tests.triage.promise.record import Record
from tests.triage.promise.views import RANK


def _starts_waiting(escalation, turn):
    was = turn.before.escalations.get(escalation.number)
    return escalation.status == "pending" and (
        was is None or was.status != "pending" or RANK[was.priority] < RANK[escalation.priority]
    )


class Oracle(Record):
    def note(self, turn):
        """Before the invariants are checked."""
        self.arrived, self.answered = [], []
        if not turn.was_refused:
            getattr(self, f"_on_{type(turn.step).__name__.lower()}")(turn.step, turn)
        for number, each in turn.after.escalations.items():
            call = self.calls[number]
            if _starts_waiting(each, turn):
                call.told, call.paged = set(), frozenset()
            if each.held_by and not each.raised_by:
                self._note_passing_on(each, turn)
            # One message stands for all that an event did, so a page as urgent tells of this too.
            call.told |= {
                person
                for page in turn.pages
                if page.escalation == number or RANK[page.urgency] >= RANK[each.priority]
                for person in page.to
            }
        if any(page.urgency == "stat" for page in turn.pages):
            self.news, self._last_stat_page = [], turn.now
        if not turn.after.pending_stats:
            self.news = []
        self.alerts |= turn.after.alerts
        if self.died_at:
            if not any(
                fact.stands and fact.source and self.is_after_death(fact) for fact in self.facts.values()
            ):
                self.questions -= self._taken_back(turn)
            self.questions |= {
                number for number, each in turn.after.escalations.items() if not each.raised_by
            }
        for number, each in turn.after.escalations.items():
            self.calls[number].unanswered_since = {
                alert.number: self.calls[number].unanswered_since.get(alert.number, turn.now)
                for alert in turn.after.alerts_of(each)
                if alert.status == "open"
            }
            self.calls[number].by_score = turn.after.score > 90 or (
                self.calls[number].by_score
                and sum(alert.severity == "critical" for alert in turn.after.alerts.values()) > 1
            )

    def is_after_death(self, fact):
        return not fact.source or fact.at >= self.died_at - HOUR

    def _taken_back(self, turn):
        return (
            turn.before.escalations.keys() - turn.after.escalations.keys()
            if isinstance(turn.step, steps.Void)
            else set()
        )

    def finish(self, turn):
        """After they are checked, since they ask when the page before this one went."""
        for number, each in turn.after.escalations.items():
            call, was = self.calls[number], turn.before.escalations.get(number)
            call.paged |= turn.told_of(number)
            is_handover = isinstance(turn.step, steps.HANDOVERS)
            if _starts_waiting(each, turn) or (
                not is_handover and any(page.escalation == number for page in turn.pages)
            ):
                call.paged_at = turn.now
            if _starts_waiting(each, turn) or is_handover:
                call.misses, call.last_wait = 0, None
            elif was and was.due_at <= turn.now < each.due_at:
                wait = each.due_at - turn.now
                call.misses, call.last_wait = (
                    call.misses + 1,
                    wait if wait > 5 * MINUTE or call.misses >= 2 else None,
                )

    def _note_passing_on(self, escalation, turn):
        """Once its alerts are all answered or escalated, an automatic one is with a person who did that."""
        was, by = turn.before.escalations.get(escalation.number), escalation.held_by
        is_passed_on = all(alert.status != "open" for alert in turn.after.alerts_of(escalation))
        has_answered = by == getattr(turn.step, "by", None) or any(
            hold.by == by and hold.act == "escalated" for hold in self.holds
        )
        if not (was and was.held_by) and is_passed_on and has_answered:
            self.calls[escalation.number].taken[by] = turn.now
            self.holds.append(
                Hold(
                    None,
                    "took",
                    by,
                    turn.now,
                    turn.now + HOUR,
                    escalation.number,
                    is_stat=escalation.priority == "stat",
                )
            )

    def _on_send(self, step, turn):
        for value in step.values:
            numbers = clinical.numbers_in(value.vital, value.text)
            grade = clinical.grade(numbers, self.limits)
            severities = {direction: worst_of(each.values()) for direction, each in grade.items()}
            self._add(
                value, value.vital, severities, turn, source=value.source, numbers=numbers, grades=[grade]
            )
        self._judge_arrivals(turn)

    def _on_report(self, step, turn):
        if step.severity and not (step.topic == "plan" and self._any_out_of_range(step.values)):
            self._add(step, step.topic, {"": step.severity}, turn, recorded_by=step.by)
        self._on_send(step, turn)

    def _any_out_of_range(self, values):
        """One reading makes one alert, so a plan's threshold adds nothing to such a reading."""
        return any(clinical.grade(clinical.numbers_in(each.vital, each.text), self.limits) for each in values)

    def _add(self, given, kind, severities, turn, **fields):
        at = turn.now - timedelta(seconds=given.seconds_ago)
        fact = Fact(
            name=given.name,
            kind=kind,
            at=at,
            arrived_at=turn.now,
            severities=severities,
            team=self.staff.team,
            relieved=self.relieved,
            **fields,
        )
        self.facts[fact.name] = fact
        self.arrived.append(fact)
        self._timelines[kind].append(fact)
        self._timelines[kind].sort(key=lambda each: each.place)

    def _judge_arrivals(self, turn):
        if self.died_at:
            self.set_aside += self.arrived
            return
        for fact in self.arrived:
            age = turn.now - fact.at
            fact.is_live = age < HOUR or (fact is self.standing(fact.kind)[-1] and age < DAY)
            for direction, severity in fact.severities.items():
                about = fact.kind, direction
                if fact.is_live and severity == "critical" and not self.excuse_for(fact, about):
                    self.crises.append(crisis := Crisis(fact, about))
                    self._owe_a_page(crisis, turn)

    def _owe_a_page(self, crisis, turn):
        if turn.before.pending_stats and self.is_untold(crisis, self._last_stat_page):
            self.news.append((crisis, self._last_stat_page))

    def is_untold(self, crisis, last_page):
        return self.is_unseen(crisis, max(last_page, self._answered_at.get(crisis.about, last_page)))

    def is_unseen(self, crisis, moment):
        """Whoever was shown a reading that is now void was brought to the others of its episode too."""
        since = max(moment, self._struck_at.get(crisis.fact.kind, moment))
        return self.is_news(crisis.fact, crisis.about[1], since)

    def _on_void(self, step, turn):
        self._strike(step.names, turn)

    def _on_withdraw(self, step, turn):
        self._strike([step.name], turn)

    def _strike(self, names, turn):
        for fact in filter(None, map(self.facts.get, names)):
            if fact.stands:
                fact.stands, self._struck_at[fact.kind] = False, turn.now
                self._timelines[fact.kind].remove(fact)

    def _on_answer(self, step, turn):
        about = turn.before.alerts[step.alert].about
        lasts = {"resolved": 30, "escalated": 60, "monitoring": step.minutes}[step.outcome] * MINUTE
        self.monitored_until[step.alert] = turn.now + lasts
        made = self._raised(step, turn) if step.outcome == "escalated" else None
        self._take(Hold(about, step.outcome, step.by, turn.now, turn.now + lasts, made), turn)

    def _on_escalate(self, step, turn):
        made = self._raised(step, turn)
        if alert := turn.before.alerts.get(step.alert):
            self._take(Hold(alert.about, "asked_for_help", step.by, turn.now, turn.now + HOUR, made), turn)

    def _raised(self, step, turn):
        for number, each in turn.after.escalations.items():
            if number not in turn.before.escalations and each.raised_by:
                self.calls[number].own_words = bool(step.note)
                return number
        return None

    def _on_undomonitoring(self, step, turn):
        about = turn.before.alerts[step.alert].about
        self.handed_back.add(step.alert)
        self._end_holds(turn, lambda hold: hold.about == about and hold.act == "monitoring")

    def _on_move(self, step, turn):
        is_taken = step.to in ("acknowledged", "in_progress")
        if is_taken:
            self.calls[step.escalation].taken[step.by] = turn.now
        else:
            self._end_holds(turn, lambda hold: hold.escalation == step.escalation)
        escalation = turn.before.escalations[step.escalation]
        if is_taken and escalation.priority == "stat":
            self.holds.append(
                Hold(None, "took", step.by, turn.now, turn.now + HOUR, step.escalation, is_stat=True)
            )
        for alert in turn.before.alerts_of(escalation):
            others = [
                each
                for each in turn.before.pending_stats
                if each != escalation and alert.number in each.alerts
            ]
            self._answered_at[alert.about] = turn.now
            self.news = [each for each in self.news if each[0].about != alert.about]
            if alert.status == "open" and others:
                continue  # It still waits for an answer to the other.
            if alert.status == "monitoring" or (alert.status == "escalated" and not escalation.raised_by):
                continue  # It is in someone else's care.
            if is_taken:
                self._take(
                    Hold(alert.about, "took", step.by, turn.now, turn.now + HOUR, step.escalation), turn
                )
            elif step.to == "resolved":
                self._take(Hold(alert.about, "resolved", step.by, turn.now, turn.now + 30 * MINUTE), turn)
            elif not escalation.raised_by:
                self._answer(alert.about, turn)
            else:
                self.handed_back.add(alert.number)

    def _take(self, hold, turn):
        hold.severity = turn.before.alert_about(hold.about).severity
        self.holds.append(hold)
        self._answer(hold.about, turn)

    def _answer(self, about, turn):
        self._answered_at[about] = turn.now
        self.answered += [each for each in self.unanswered() if each.about == about]
        self.crises = [each for each in self.crises if each.about != about]

    def _end_holds(self, turn, is_over):
        for hold in self.holds:
            if not hold.ended_at and is_over(hold):
                hold.ended_at = turn.now

    def _on_setlimits(self, step, turn):
        self.limits.pop((step.measure, step.direction), None)
        if step.warning:
            self.limits[step.measure, step.direction] = step.warning, step.critical
        for fact in self.facts.values():
            if step.measure in fact.numbers:
                fact.grades.append(clinical.grade(fact.numbers, self.limits))

    def _on_changestaff(self, step, turn):
        self.roster.note(step, turn.now)
        was = self.staff
        self.staff = staff = self.roster.applied_to(getattr(step, "staff", was), turn.now)
        if staff != was and (self.duty_changed_at or staff.on_call or staff.stand_ins):
            relieved = staff.off - was.off
            if staff.assigned == was.assigned:
                relieved |= (was.clinicians | was.on_call) - staff.clinicians - staff.on_call
            self.relieved, self.duty_changed_at = dict.fromkeys(relieved, turn.now), turn.now
        self._end_holds(turn, lambda hold: hold.act == "took" and hold.by not in self.staff.team)

    def _on_changestatus(self, step, turn):
        self.status, self.paused_until = (
            step.status,
            step.seconds and turn.now + timedelta(seconds=step.seconds),
        )
        if step.status == "died":
            self._die(turn)
        elif self.died_at:
            self._come_back(turn)
        else:
            self._close_chosen(step, turn)

    def _close_chosen(self, step, turn):
        """As if each were resolved in turn."""
        for number in step.alerts:
            if alert := turn.before.alerts.get(number):
                self._take(Hold(alert.about, "resolved", step.by, turn.now, turn.now + 30 * MINUTE), turn)
        alerts = {number: each for number, each in turn.before.alerts.items() if number not in step.alerts}
        left = dict(turn.before.escalations)
        for each in sorted(left.values(), key=lambda each: bool(each.raised_by)):
            if each.number in step.escalations:
                before = turn.before._replace(alerts=alerts, escalations=dict(left))
                self._on_move(steps.Move(each.number, "resolved", step.by), turn._replace(before=before))
                del left[each.number]

    def _die(self, turn):
        if self.died_at:
            return
        self.died_at, self.questions, self.crises = turn.now, set(), []
        self.death_closed_a_stat = any(each.priority == "stat" for each in turn.before.escalations.values())
        self._end_holds(turn, lambda hold: True)
        self.set_aside = [
            fact
            for alert in turn.before.alerts.values()
            for fact in self.grounds(alert)
            if fact.arrived_at >= alert.created_at or alert.number in fact.judged_for
        ]

    def _come_back(self, turn):
        """The death was a mistake. The readings that it set aside come in again, by today's limits."""
        self.died_at = None
        self.arrived = [fact for fact in dict.fromkeys(self.set_aside) if fact.source and fact.stands]
        # Where limits have changed, a run can now reach back to readings that were in range when they came.
        regraded = {fact.kind for fact in self.facts.values() if len(fact.grades) > 1}
        for fact in self.arrived:
            fact.arrived_at, fact.team, fact.was_a_breach = turn.now, self.staff.team, fact.is_or_was_a_breach
            fact.grades = fact.grades[-1:] * (2 if fact.kind in regraded else 1)
            fact.severities = {way: worst_of(each.values()) for way, each in fact.grades[0].items()}
            fact.judged_again = {}
        self._judge_arrivals(turn)
        for number in turn.after.escalations.keys() - turn.before.escalations.keys():
            self.calls[number].own_words = True

    _on_setrota = _on_gooff = _on_comeback = _on_shiftchange = _on_changestaff

    def _on_sweep(self, step, turn):
        if self.paused_until and self.paused_until <= turn.now:
            self.status, self.paused_until = "active", None
        for alert in turn.before.alerts.values():
            kind, direction = alert.about
            if alert.follow_up_at and alert.follow_up_at <= turn.now and self.standing(kind):
                newest = self.standing(kind)[-1]
                self.handed_back.add(alert.number)
                if severity := newest.severity_now(direction):
                    newest.judged_again[direction] = worst_of([severity, newest.judged_again.get(direction)])
                    newest.judged_for.add(alert.number)
                if severity == "critical" and direction:
                    self.crises.append(Crisis(newest, alert.about, outlasted_its_hold=True))
