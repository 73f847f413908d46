from datetime import timedelta

import pytest
from django.utils import timezone

from tests.readings import days, entry, record, summary_of
from triage.alerts.concerns import Topic, mark_back_in_range, raise_concern, withdraw_concern
from triage.alerts.models import Alert
from triage.alerts.services import acknowledge
from triage.escalations.models import EscalationEvent, Page
from triage.limits.rules import Severity
from triage.observations.services import record_readings

WARNING, CRITICAL = Severity.WARNING, Severity.CRITICAL


def concern(patient, severity, source="news2:1", *, ago=timedelta(0), now=None, **more):
    now = now or timezone.now()
    facts = {"source": source, "summary": f"Result of {source}", "observed_at": now - ago, "now": now}
    return raise_concern(patient=patient, topic=Topic.NEWS2, severity=severity, **facts, **more)


def test_results_join_one_alert_and_page_again_only_when_worse(patient, clinician):
    concern(patient, WARNING)
    concern(patient, WARNING, "news2:2")
    assert (clinician.notifications.count(), summary_of(patient).risk_level) == (1, "warning")
    concern(patient, CRITICAL, "news2:3")
    alert = Alert.objects.get()
    assert (alert.severity, alert.breach_count, alert.summary) == ("critical", 3, "Result of news2:3")
    assert (clinician.notifications.count(), summary_of(patient).risk_level) == (2, "critical")
    assert EscalationEvent.objects.get().priority == "stat"


def test_a_result_and_its_readings_share_the_most_urgent_message(patient, clinician):
    now = timezone.now()
    record_readings([entry(patient, "150/85")], actor=None, now=now)
    concern(patient, CRITICAL, now=now)
    event = clinician.notifications.get().event
    assert (event.urgency, Page.objects.get(event=event).alerts.count()) == ("stat", 2)


def test_a_reading_that_has_its_alert_gets_no_second_one_but_the_doctor_is_told_once(patient, supervisor):
    reading = record(patient, "150/85")
    for source in ("detection:1", "detection:2"):
        concern(patient, WARNING, source, readings=[reading.pk], also_tell=[supervisor.pk])
    assert (Alert.objects.get().kind, supervisor.notifications.count()) == ("blood_pressure", 1)


@pytest.mark.parametrize(("age", "alerts"), [(days(1), 1), (days(8), 0)])
def test_a_late_result_pages_nobody(patient, clinician, age, alerts):
    concern(patient, CRITICAL, ago=age)
    assert (Alert.objects.count(), clinician.notifications.count()) == (alerts, 0)


def test_withdrawing_the_only_result_withdraws_the_alert_and_its_escalation(patient):
    concern(patient, CRITICAL)
    withdraw_concern(patient=patient, source="news2:1", actor=None)
    assert (Alert.objects.get().closure, EscalationEvent.objects.get().status) == ("withdrawn", "cancelled")
    assert summary_of(patient).risk_level == "no_data"


def test_a_critical_result_ends_monitoring_and_a_good_one_marks_recovery(patient, clinician):
    acknowledge(concern(patient, CRITICAL), outcome="monitoring", actor=clinician)
    assert concern(patient, WARNING, "news2:2").status == "monitoring"
    assert concern(patient, CRITICAL, "news2:3").status == "open"
    mark_back_in_range(patient=patient, topic=Topic.NEWS2, observed_at=timezone.now())
    assert Alert.objects.get().back_in_range


def test_pages_and_the_api_show_an_alert_that_has_no_reading(patient, clinician, client, api):
    concern(patient, WARNING)
    record(patient, "118/76")
    client.force_login(clinician)
    for path in ("/", patient.get_absolute_url()):
        assert "Result of news2:1" in client.get(path, follow=True).text
    [alert] = api(clinician).get("/api/v1/alerts/?kind=news2").json()["results"]
    assert (alert["title"], alert["worst_reading"]) == ("NEWS2 score", None)
