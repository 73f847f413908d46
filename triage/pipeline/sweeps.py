"""The sweeps that act on time passing. Each deadline is a column, and beat runs these to find those due."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from triage.alerts.models import Alert
from triage.decisions.events import HomeMessageFailed, TimePassed
from triage.decisions.state import EscalationStatus
from triage.escalations.models import EscalationEvent
from triage.home.selectors import undelivered
from triage.observations.models import RecentReadings
from triage.pipeline.run import lock_and_run, run
from triage.risk.models import TREND_SPAN, LevelChange, PatientTriageSummary
from vitara.batches import fewer_garbage_collections
from vitara.celery import run_sweep_on_commit
from vitara.health.sweeps import put_off_rows, work_in_batch, work_through
from vitara.people.models import Patient
from vitara.queries import InIds, instances_once

DEADLINES, FOLLOW_UPS, SCORES, FIRST_SCORES = (
    "triage.deadlines",
    "triage.follow_ups",
    "triage.scores",
    "triage.first_scores",
)
PROGRAMME_TIMERS, HOME_MESSAGES = "triage.programme_timers", "triage.home_messages"
# Small enough that a live reading never waits long for a patient's lock.
PATIENTS_PER_TRANSACTION = 1000
# While one waits for the database, the other scores.
RUNNERS = 2


def widen_overdue(*, now: datetime | None = None) -> None:
    """Escalations that are overdue, or that owe a reminder or a second page."""
    moment = now or timezone.now()
    due = EscalationEvent.objects.filter(
        Q(status=EscalationStatus.PENDING, due_at__lte=moment) | Q(wake_at__lte=moment)
    )
    _pass_time(DEADLINES, due.order_by("due_at"), now)


def end_due_follow_ups(*, now: datetime | None = None) -> None:
    due = Alert.objects.filter(follow_up_at__lte=now or timezone.now())
    _pass_time(FOLLOW_UPS, due.order_by("follow_up_at"), now)


def run_programme_timers(*, now: datetime | None = None) -> None:
    """A programme's deadlines and repeats, and its messages to home that have not got through."""
    moment = now or timezone.now()
    _pass_time(PROGRAMME_TIMERS, RecentReadings.objects.filter(wake_at__lte=moment).order_by("wake_at"), now)
    patient_of = dict(undelivered(moment).values_list("pk", "patient_id"))
    work_through(
        HOME_MESSAGES,
        patient_of,
        lambda pk: lock_and_run([patient_of[pk]], HomeMessageFailed(pk), now=now),
        now=moment,
    )


def _pass_time(sweep: str, due: QuerySet[Any], now: datetime | None) -> None:
    """The decision looks again under the lock, so it is safe for two workers to have the same patient."""
    patient_ids = due.values_list("patient_id", flat=True)
    work_through(
        sweep, patient_ids, lambda pk: lock_and_run([pk], TimePassed(), now=now), now=now or timezone.now()
    )


def rescore_everyone_soon() -> None:
    # Patients first, as everywhere: a score being written with the old limits must not outlive this.
    list(Patient.objects.locked().values_list("pk"))
    PatientTriageSummary.objects.update(rescore_at=timezone.now())
    for _runner in range(RUNNERS):
        run_sweep_on_commit("triage.risk.tasks.rescore_due")


def rescore_due(*, now: datetime | None = None) -> None:
    """Workers can share this. A patient whom another holds is left to it, or to the next sweep."""
    now = now or timezone.now()
    while _score_some(SCORES, lambda: _claim_due(now), now):
        pass


@instances_once
def _claim_due(now: datetime) -> QuerySet[Patient]:
    """It picks from the longest due. In a plain join, PostgreSQL may sort all who are due for each batch."""
    due = PatientTriageSummary.objects.filter(rescore_at__lte=now).order_by("rescore_at")
    ready = due.exclude(pk__in=put_off_rows(SCORES, now=now)).values("pk")
    # Enough to leave a batch beyond those that the other runners hold.
    patients = Patient.objects.filter(InIds("pk", ready[: (RUNNERS + 1) * PATIENTS_PER_TRANSACTION])).locked()
    return patients.select_for_update(no_key=True, skip_locked=True)[:PATIENTS_PER_TRANSACTION]


def tidy_summaries() -> None:
    """Delete level changes too old for any trend, and score patients who were saved without a score."""
    now = timezone.now()
    LevelChange.objects.filter(at__lt=now - TREND_SPAN).delete()
    unscored = Patient.objects.exclude(pk__in=PatientTriageSummary.objects.values("pk")).locked()
    ready = unscored.exclude(pk__in=put_off_rows(FIRST_SCORES, now=now))
    while _score_some(FIRST_SCORES, lambda: ready[:PATIENTS_PER_TRANSACTION], now):
        pass


@fewer_garbage_collections
@transaction.atomic
def _score_some(sweep: str, claim: Callable[[], Iterable[Patient]], now: datetime) -> bool:
    """Score the patients whom `claim` locks. Returns whether there were any."""
    by_id = {patient.id: patient for patient in claim()}

    def score(ids: Sequence[int]) -> None:
        run([by_id[pk] for pk in ids], {}, now)

    work_in_batch(sweep, list(by_id), score, now=now)
    return bool(by_id)
