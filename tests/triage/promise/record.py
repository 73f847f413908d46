"""A plain record of what happened, and what the rules make of it. It imports nothing from the product."""

from collections import defaultdict
from itertools import dropwhile

from tests.triage.promise import clinical, steps
from tests.triage.promise.clinical import DAY, HOUR, worst_of
from tests.triage.promise.facts import Call
from tests.triage.promise.roster import Roster
from tests.triage.promise.views import RANK


class Record:
    def __init__(self):
        self.staff, self.roster = steps.Staff(), Roster()
        # Whom the last change of duty relieved, and when. Then when a change last could have relieved anyone.
        self.relieved, self.duty_changed_at = {}, None
        self.limits = {}
        self.facts = {}
        self.holds = []
        self.crises = []
        self.calls = defaultdict(Call)
        # Crises that came while a STAT was pending, and for which it must go again.
        self.news, self._last_stat_page = [], steps.START
        # Of the present turn: the facts that came, and the crises that it answered.
        self.arrived, self.answered = [], []
        # By the alert's number.
        self.alerts, self.monitored_until = {}, {}
        # Alerts that a person had and gave up, which page whatever the age of their readings.
        self.handed_back = set()
        self.status, self.paused_until = "active", None
        # While the patient is recorded as having died: since when, the readings that were set aside, and
        # the numbers of the escalations that have asked about the device.
        self.died_at, self.set_aside, self.questions = None, [], set()
        self.death_closed_a_stat = False
        self._timelines, self._struck_at, self._answered_at = defaultdict(list), {}, {}

    def standing(self, kind):
        """Oldest first."""
        return self._timelines[kind]

    def grounds(self, alert):
        """The standing facts that an alert can rest on."""
        kind, direction = alert.about
        return [
            fact
            for fact in self.standing(kind)
            if fact.severity(direction)
            and (
                fact.arrived_at >= alert.created_at or fact.source == "cgm" or direction in fact.judged_again
            )
        ]

    def could_be_live(self, fact, *, among=None):
        """Whether it was, or would have been but for readings that are now void."""
        newer = [each for each in among or self.standing(fact.kind) if each.place > fact.place]
        was_newest = all(each.arrived_at > fact.arrived_at for each in newer)
        return fact.is_live or (was_newest and fact.arrived_at - fact.at < DAY)

    def episode_before(self, fact, direction, moment):
        """The breaches of this reading's episode that were known by then."""
        timeline = [each for each in self.standing(fact.kind) if each.arrived_at <= fact.arrived_at]
        numbers = clinical.episodes(timeline, lambda each: all(direction not in g for g in each.grades))
        return [
            each
            for each in timeline
            if each is not fact and each.arrived_at <= moment and numbers.get(each.name) == numbers[fact.name]
        ]

    def is_news(self, fact, direction, since):
        """A new episode, a higher severity or a markedly worse value, to one who last looked then."""
        if not direction:
            return True
        seen = self.episode_before(fact, direction, since)
        was_critical = any(
            "critical" in grade.get(direction, {}).values() for each in seen for grade in each.grades
        )
        return not was_critical or clinical.is_markedly_worse(
            fact, seen, direction, fact.grades[0][direction]
        )

    def excuse_for(self, fact, about):
        """The hold that lets this critical fact come without a STAT."""
        return next((hold for hold in reversed(self.holds) if self._covers(hold, fact, about)), None)

    def has_answered_warning(self, fact, about):
        """It was taken before an answer, or its stream has gone on through one."""
        is_in_stream = clinical.is_in_stream(fact, self.standing(fact.kind))
        return any(
            hold.about == about and (fact.at < hold.at or (is_in_stream and hold.runs_at(fact.arrived_at)))
            for hold in self.holds
        )

    def _covers(self, hold, fact, about):
        if not hold.runs_at(fact.arrived_at) or hold.by not in fact.team:
            return False
        if hold.at < fact.relieved.get(hold.by, hold.at):
            return False
        if not about[1]:
            seen = worst_of(
                each.severity("") for each in self.standing(fact.kind) if each.arrived_at <= hold.at
            )
            has_it = (
                hold.about == about and hold.act != "resolved" and worst_of([seen, fact.severity("")]) == seen
            )
            return hold.by == fact.recorded_by and (hold.is_stat or has_it)
        if hold.about != about or RANK[hold.severity] < RANK[fact.severities[about[1]]]:
            return False
        if hold.act == "resolved" and not clinical.is_in_stream(fact, self.standing(fact.kind)):
            return False
        if hold.act == "monitoring" and about == ("glucose", "low") and fact.arrived_at - hold.at >= HOUR:
            return False
        return not self.is_news(fact, about[1], hold.at)

    def is_surely_in_hand(self, fact, about):
        """As `excuse_for`, but only in a plain history, where the rules leave no room for doubt."""
        hold = self.excuse_for(fact, about)
        if hold is None or hold is not [each for each in self.holds if each.about == about][-1]:
            return False
        if hold.act == "asked_for_help":  # It names the alert without answering it.
            return False
        if self.duty_changed_at and hold.at < self.duty_changed_at:
            return False
        facts = [each for each in self.facts.values() if each.kind == fact.kind]
        is_plain = all(each.stands and len(each.grades) == 1 and each.at == each.arrived_at for each in facts)
        since_first_breach = dropwhile(lambda each: about[1] not in each.severities, facts)
        return is_plain and all(about[1] in each.severities for each in since_first_breach)

    def unanswered(self):
        """A void can take away what made one news, and then the hold that it broke is good again."""
        return [
            each
            for each in self.crises
            if each.fact.stands and (each.outlasted_its_hold or not self.excuse_for(each.fact, each.about))
        ]
