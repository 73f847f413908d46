"""Queries that are compiled once must answer as the ORM would, call after call."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.factories import PatientFactory
from vitara.people.models import Patient
from vitara.queries import InIds, compiled_even_for_none, compiled_once, instances_once

NOON = datetime(2026, 3, 10, 12, tzinfo=UTC)
INSTANT = timedelta.resolution


@compiled_once
def enrolled_between(start, ids, end):
    patients = Patient.objects.filter(InIds("pk", ids), enrolled_at__range=(start, end))
    return patients.exclude(time_zone__contains="100%").values_list("pk", "earlier_zones")


@pytest.mark.parametrize("zone", [UTC, ZoneInfo("Asia/Kolkata")])
def test_each_call_has_its_own_list_and_times(patient, zone):
    Patient.objects.update(enrolled_at=NOON)
    noon, found = NOON.astimezone(zone), [(patient.pk, [])]
    for _time in range(3):  # PostgreSQL changes to a general plan after five.
        assert enrolled_between(noon, [patient.pk], noon) == found
        assert enrolled_between(noon + INSTANT, [patient.pk], noon + 2 * INSTANT) == []
        assert enrolled_between(noon - 2 * INSTANT, [patient.pk], noon - INSTANT) == []
        assert enrolled_between(noon, [patient.pk + 1], noon) == []


def test_an_empty_list_costs_no_query(db, django_assert_num_queries):
    with django_assert_num_queries(0):
        assert enrolled_between(NOON, [], NOON) == []


def test_a_query_can_find_rows_with_an_empty_list(patient):
    find = compiled_even_for_none(lambda ids: Patient.objects.exclude(InIds("pk", ids)).values_list("pk"))
    assert (find([]), find([patient.pk])) == ([(patient.pk,)], [])


def test_related_rows_come_decrypted_and_a_missing_one_is_none(patient, django_assert_num_queries):
    alone = PatientFactory(assigned_clinician=None)
    find = instances_once(
        lambda ids: Patient.objects.filter(InIds("pk", ids)).order_by("pk"), related=["assigned_clinician"]
    )
    with django_assert_num_queries(1):
        first, second = find([patient.pk, alone.pk])
        assert (first.last_name, first.assigned_clinician.username, second.assigned_clinician) == (
            patient.last_name,
            patient.assigned_clinician.username,
            None,
        )
