"""Many posts at once, on a real server."""

import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from tests.real.server import Server
from tests.real.waiting import wait_for
from triage.pipeline.posts import PART

READINGS = "/api/v1/observations/"
on_postgres = pytest.mark.skipif("DATABASE_URL" not in os.environ, reason="See `make test-postgres`.")


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("intake"), embedded_broker=True, WEB_CONCURRENCY="1"
    ).start() as server:
        server.add_user("clinician", "HealthCareProvider")
        yield server


def post(clinic, patient, value):
    return clinic.call(
        "clinician", "POST", READINGS, {"patient_id": patient["id"], "kind": "spo2", "value": value}
    )


def stats_of(clinic, patient):
    return clinic.api("clinician", "GET", f"/api/v1/escalations/?patient_id={patient['id']}")["count"]


def test_posts_sent_together_each_get_their_own_answer(clinic):
    posts = [(clinic.enrol(), value) for value in [98, 80, 180] * 4] + [({"id": 10**9}, 80)]
    with ThreadPoolExecutor(len(posts)) as pool:
        answers = list(pool.map(lambda each: post(clinic, *each), posts))
    assert [status for status, _body in answers] == [201, 201, 400] * 4 + [400]
    for (patient, value), (status, body) in zip(posts[:-1], answers, strict=False):
        assert status == 400 or (body["patient_id"], body["value"]) == (patient["id"], value)
        assert stats_of(clinic, patient) == (value == 80)


@on_postgres
@pytest.mark.parametrize("table", ["people_patient WHERE id", "risk_patienttriagesummary WHERE patient_id"])
def test_a_locked_patient_holds_up_only_their_own_posts(clinic, table):
    held, other = clinic.enrol(), clinic.enrol()
    url = clinic.environment["DATABASE_URL"]
    with ThreadPoolExecutor(1) as pool, psycopg.connect(url) as holder:
        holder.execute(f"SELECT 1 FROM {table} = %s FOR UPDATE", [held["id"]])
        waiting = pool.submit(post, clinic, held, 80)
        wait_for(lambda: holder.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        assert post(clinic, other, 80)[0] == 201
        assert not waiting.done()
        holder.rollback()
        assert waiting.result()[0] == 201
    assert (stats_of(clinic, held), stats_of(clinic, other)) == (1, 1)


def test_a_large_batch_answers_by_its_own_order_and_pages_once_for_a_patient(clinic):
    patients, now = [clinic.enrol() for _each in range(3)], datetime.now(UTC)
    rows = [
        {
            "patient_id": patient["id"],
            "kind": "spo2",
            "observed_at": (now - timedelta(minutes=3 * age)).isoformat(),
        }
        | {"value": 80 if age < 2 else 98}
        for age in range(PART)
        for patient in reversed(patients)
    ]
    rows[7]["value"] = rows[2000]["value"] = 180
    first, again = (clinic.api("clinician", "POST", f"{READINGS}bulk/", rows) for _time in range(2))
    assert [each["index"] for each in first["rejected"]] == [7, 2000]
    assert (first["created"], again["created"], again["duplicates"]) == (len(rows) - 2, 0, len(rows) - 2)
    assert [stats_of(clinic, patient) for patient in patients] == [1, 1, 1]


@on_postgres
def test_rescoring_passes_over_a_held_patient_and_comes_back_for_them(clinic):
    held, free = ids = [clinic.enrol()["id"] for _each in range(2)]
    url, table = clinic.environment["DATABASE_URL"], "risk_patienttriagesummary"
    with psycopg.connect(url) as holder, psycopg.connect(url, autocommit=True) as other:

        def still_due():
            rows = other.execute(f"SELECT patient_id FROM {table} WHERE rescore_at < '2001-01-01'")
            return [pk for (pk,) in rows]

        holder.execute("SELECT FROM people_patient WHERE id = %s FOR NO KEY UPDATE", [held])
        other.execute(f"UPDATE {table} SET rescore_at = '2000-01-01' WHERE patient_id = ANY(%s)", [ids])
        wait_for(lambda: free not in still_due())
        assert still_due() == [held]
        holder.rollback()
        wait_for(lambda: not still_due())
