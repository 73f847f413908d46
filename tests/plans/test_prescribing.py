import json

import pytest
from django.db import connection
from drf_spectacular.generators import SchemaGenerator
from hypothesis import HealthCheck, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from rest_framework.test import APIClient

from plans.prescribing.models import Plan
from tests.factories import PatientFactory
from tests.plans.examples import DETECTION, MONITORING, RUNNING, THERAPY, TMM, refusal, threshold
from vitara.audit.models import AuditEntry

BOTH = "'times' and 'hours' are mutually exclusive fields, found both"
LIMIT = "Plan exceeded limit on patient active plans"
BARE = {name: THERAPY[name] for name in ("planName", "prototypeId", "startDate", "doctorId", "patientId")}


@pytest.mark.parametrize(("collection", "body"), [("therapies", THERAPY), ("monitorings", MONITORING)])
def test_a_plan_is_created_listed_counted_and_deleted(tmm, collection, body):
    pk = tmm.create(collection, body)
    [stored] = tmm.get(f"{collection}/").json()
    assert stored.items() >= (body | {"_id": pk, "isPatientAdherent": None}).items()
    assert (tmm.get("therapies/count").json(), tmm.get("monitorings/count").json()) == (
        body is THERAPY,
        body is MONITORING,
    )
    assert [tmm.delete(f"{collection}/{each}").status_code for each in (pk, pk, "abc123")] == [204, 404, 404]
    assert (tmm.get(f"{collection}/count").json(), tmm.get(f"{collection}/count", _st="DELETED").json()) == (
        0,
        1,
    )
    actions = AuditEntry.objects.filter(action__regex="^(plan|therapy|monitoring)").order_by("id")
    assert [entry.action.split(".")[1] for entry in actions] == ["created", "listed", "deleted"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        *(({name: None}, f"'{name}' is required") for name in BARE),
        ({"isPatientAdherent": True}, "'isPatientAdherent' is a read-only property"),
        ({"hours": ["10"]}, BOTH),
        ({"each": None}, "'times' can only be set along with 'each'"),
        ({"times": None, "adherenceToleranceFrequency": None}, "'each' needs one of"),
        ({"adherenceToleranceTime": 1}, "'adherenceToleranceTime' can only be set along with 'hours'"),
        ({"each": ["day", "monday"]}, "'each' must be"),
        ({"each": ["monday", "monday"]}, "'each' must be"),
        ({"times": 0}, "'times' must be"),
        ({"times": True}, "'times' must be"),
        ({"adherenceMinimumPercentage": 101}, "'adherenceMinimumPercentage' must be"),
        ({"startDate": "2022-02-31"}, "'startDate' must be"),
        ({"endDate": "2022-05-31"}, "'endDate' cannot be before"),
        ({"prototypeId": "medication"}, "'prototypeId' must name"),
        ({"prototypeId": "none"}, "'prototypeId' must name"),
        ({"doctorId": "nobody"}, "'doctorId'"),
        ({"colour": "red"}, "'colour' is not a known field"),
        ({"thresholds": [threshold("a", "between", [2, 1])]}, "'thresholds.0' needs two numbers"),
        ({"thresholds": [threshold("a", "gt", [1, 2])]}, "'thresholds.0' needs one number"),
        ({"thresholds": [threshold("a", "above", 1)]}, "'thresholds.0' needs one of"),
    ],
)
def test_a_faulty_plan_is_refused_by_field(tmm, change, named):
    [error] = refusal(tmm.post("monitorings", MONITORING | change), "monitoring is not valid")
    assert named in error
    assert not Plan.objects.exists()


def test_hours_and_directives_are_checked(tmm):
    for hours in (["24"], ["10:60"], [10], ["10", "10:00"], []):
        assert (
            "'hours' must be"
            in refusal(tmm.post("therapies", THERAPY | {"hours": hours}), "therapy is not valid")[0]
        )
    [error] = refusal(
        tmm.post("therapies", THERAPY | {"directives": {"drugName": "x"}}), "therapy is not valid"
    )
    assert error.startswith("'directives.drugDosage'")
    tmm.therapy(hours=["0", "23:59"], endDate="2022-06-01")


def test_defaults_come_as_they_are_needed(tmm, settings):
    settings.PLAN_DEFAULTS = settings.PLAN_DEFAULTS | {"adherenceToleranceFrequency": 2}
    path = f"therapies/{tmm.create('therapies', BARE)}"

    def terms(plan):
        return {
            name: value
            for name, value in plan.items()
            if "Tolerance" in name or "Minimum" in name or "Status" in name
        }

    always = {name: value for name, value in terms(THERAPY).items() if "Tolerance" not in name}
    assert terms(tmm.get(path).json()) == always
    assert terms(tmm.patch(path, {"each": ["day"], "hours": ["8"]}).json()) == always | {
        "adherenceToleranceTime": 1
    }
    switched = tmm.patch(path, {"$set": {"times": 3}, "$unset": {"hours": True}}).json()
    assert terms(switched) == always | {"adherenceToleranceFrequency": 2}


def test_a_patch_is_judged_by_its_result(tmm):
    path, message = f"therapies/{tmm.therapy()}", "Patched therapy is not valid"
    reply = tmm.patch(path, {"$set": {"times": 2}})
    assert refusal(reply, message) == [BOTH]
    assert reply.json()["resource"].items() >= (THERAPY | {"times": 2}).items()
    assert refusal(tmm.patch(path, {"isPatientCompliant": True}), message) == [
        "'isPatientCompliant' is a read-only property"
    ]
    assert "'$set'" in refusal(tmm.patch(path, {"$inc": {"times": 1}}), message)[0]
    patched = tmm.patch(path, {"$set": {"directives.drugDosage": "1g"}}).json()
    assert patched["directives"] == {"drugName": "Aspirin 500mg", "drugDosage": "1g"}
    assert tmm.patch(path.replace("therapies", "monitorings"), {}).status_code == 404


def test_the_first_detection_fixes_the_terms(tmm, supervisor):
    pk = tmm.monitoring()
    tmm.measure(pk, observedAt="2022-06-05T10:00:00Z")
    path, message = f"monitorings/{pk}", "Patched monitoring is not valid"
    assert refusal(tmm.patch(path, {"times": 3}), message) == [
        "Patching field times after detections have been submitted is not permitted. "
        "Please create a new plan instead."
    ]
    assert "last detection" in refusal(tmm.patch(path, {"endDate": "2022-06-04"}), message)[0]
    allowed = {
        "planName": "a",
        "notes": "b",
        "doctorId": str(supervisor.pk),
        "thresholds": [],
        "endDate": "2022-06-05",
    }
    assert tmm.patch(path, allowed | {"times": 2}).json().items() >= allowed.items()


def test_the_limit_counts_active_plans_of_one_prototype_and_patient(tmm, settings):
    old, running = tmm.therapy(), tmm.therapy(**RUNNING)
    settings.MAX_PATIENT_ACTIVE_PLANS = 1
    assert refusal(tmm.post("therapies", THERAPY | RUNNING), "therapy is not valid") == [LIMIT]
    assert refusal(tmm.patch(f"therapies/{old}", {"endDate": None}), "Patched therapy is not valid") == [
        LIMIT
    ]
    assert tmm.patch(f"therapies/{running}", {"planName": "Renamed"}).status_code == 200
    tmm.therapy(**RUNNING, prototypeId="drugPrescription")
    tmm.delete(f"therapies/{running}")
    tmm.therapy(**RUNNING)


def test_an_id_that_could_be_two_patients_is_never_guessed(tmm, patient, clinician):
    PatientFactory(external_id=str(patient.pk), assigned_clinician=clinician)
    assert (
        "'patientId'"
        in refusal(tmm.post("therapies", THERAPY | {"patientId": str(patient.pk)}), "therapy is not valid")[0]
    )
    assert Plan.objects.get(pk=tmm.therapy(patientId=patient.pk)).patient == patient


def test_everyone_linked_reads_and_records_but_only_staff_prescribe(tmm, api, by_role):
    pk = tmm.monitoring()
    for position, user in enumerate(by_role.values()):
        client = api(user)
        assert client.get(f"{TMM}monitorings/count").json() == 1
        assert client.post(f"{TMM}detections/", DETECTION | {"planId": pk}).status_code == 200
        assert client.post(f"{TMM}therapies/", THERAPY).status_code == (200 if position < 3 else 403)
    assert APIClient().get(f"{TMM}therapies/").json()["statusCode"] == 401


def test_a_strangers_records_look_like_none_at_all(tmm, api, administrator, stranger):
    admin, his = api(administrator), {"patientId": str(stranger.pk)}
    plan = admin.post(f"{TMM}monitorings/", MONITORING | his).json()["_id"]
    detection = admin.post(f"{TMM}detections/", DETECTION | his | {"planId": plan}).json()["_id"]
    anything = {"$or": [{}, his]}
    assert tmm.get("monitorings/", _q=anything).json() == tmm.get("detections/", _q=anything).json() == []
    replies = [tmm.post("detections", DETECTION | his | {"planId": plan})]
    replies.append(
        tmm.get("detections/chart-data", filters=[{"property": "planId", "operator": "equal", "value": plan}])
    )
    for path in (f"monitorings/{plan}", f"detections/{detection}"):
        replies += [tmm.get(path), tmm.patch(path, {}), tmm.delete(path)]
    assert {reply.status_code for reply in replies} == {404}
    errors = [
        tmm.post("therapies", THERAPY | named).json()["validationErrors"]
        for named in (his, {"patientId": "99999"})
    ]
    assert errors[0] == errors[1]


def test_free_text_is_stored_encrypted(tmm, settings, outside):
    settings.NOTIFICATION_MANAGER_URL = outside.url
    tmm.dose(tmm.therapy(notes="Aspirin notes", planName="Aspirin plan"), DETECTION["observedAt"])
    tmm.measure(tmm.monitoring(), value=DETECTION["value"] | {"comment": "Aspirin"})
    with connection.cursor() as cursor:
        for table in ("prescribing_plan", "detections_detection", "events_outgoingevent"):
            cursor.execute(f"SELECT * FROM {table}")
            rows = cursor.fetchall()
            assert rows
            assert "Aspirin" not in str(rows)


JSON = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            0,
            -1,
            2.5,
            10**400,
            "",
            "day",
            "10",
            "\0",
            "\ud83d",
            "2026-03-01",
            "9999-12-31T23:59:59-23:00",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from([*threshold(0, 0, 0), "$set", *DETECTION["value"]]), inner)
    ),
    max_leaves=4,
)


def test_no_value_in_any_field_breaks_a_request(tmm):
    plan = tmm.monitoring()
    detection = DETECTION | {"planId": tmm.monitoring()}
    routes = [
        ("monitorings", MONITORING, plan),
        ("detections", detection, tmm.create("detections", detection)),
    ]

    @hypothesis_settings(max_examples=120, suppress_health_check=list(HealthCheck))
    @given(
        st.sampled_from(
            [(*route, name) for route in routes for name in [*route[1], "$set", "value.a.b", "each[3]"]]
        ),
        JSON,
    )
    def send(case, value):
        collection, body, pk, name = case
        created = tmm.client.post(
            f"{TMM}{collection}/", json.dumps(body | {name: value}), content_type="application/json"
        )
        patched = tmm.client.patch(
            f"{TMM}{collection}/{pk}", json.dumps({name: value}), content_type="application/json"
        )
        assert {created.status_code, patched.status_code} <= {200, 400, 404}

    send()


def test_the_routes_are_described(capsys):
    paths = SchemaGenerator(urlconf="plans.tmm.urls").get_schema(public=True)["paths"]
    assert len(paths) == 13
    assert capsys.readouterr().err == ""
