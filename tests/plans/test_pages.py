import json
from datetime import UTC, date, datetime

import pytest
from django.utils import timezone

from plans import demo
from plans.adherence import job
from plans.detections.models import Detection
from plans.pages.calendar import Calendar
from plans.pages.progress import progress_of
from plans.prescribing.models import Plan
from plans.prototypes.models import Prototype, columns
from tests.factories import PatientFactory
from tests.plans.examples import JUST_NOW, RUNNING, THERAPY, TMM, threshold
from triage.risk.models import PatientFlag


@pytest.fixture
def base(tmm, client, clinician, patient):
    client.force_login(clinician)
    return f"/patients/{patient.pk}/"


def submit(client, address, changes, *, times=1):
    """Open a form, change some fields, and save it as a browser would."""
    form = client.get(address).context["form"]
    data = {field.name: field.value() for field in form if field.value() is not None} | changes
    return [client.post(address, data) for _tap in range(times)][-1]


def new(base, identifier):
    return f"{base}plans/new/{Prototype.objects.get(identifier=identifier).pk}/"


def progress(pk):
    return progress_of([Plan.objects.get(pk=pk)], now=timezone.now())[0]


def row(*values):
    return {
        f"thresholds.0.{part}": value
        for part, value in zip(["operator", "first", "second"], values, strict=False)
    }


def test_the_form_writes_one_monitoring_from_a_double_tap(client, base):
    changes = {"frequency": "times", "times": "2", "each": ["monday"], **row("between", "3,9", "10")}
    page = client.get(submit(client, new(base, "glucose"), changes, times=2).url)
    content = Plan.objects.get().content
    assert (content["each"], content["times"], "hours" in content) == (["monday"], 2, False)
    assert content["thresholds"] == [threshold("glucose", "between", [3.9, 10])]
    assert "Alert when glucose is below 3.9 or above 10 mmol/L" in page.text


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"hours": "25"}, "hours", "0:00 to 23:59"),
        ({"hours": ""}, "hours", "required"),
        ({"each": []}, "each", "required"),
        ({"endDate": "2026-03-09"}, "endDate", "“Last day, if any” cannot be before “First day”"),
        ({"adherenceToleranceTime": "25"}, "adherenceToleranceTime", "from 0 to 24"),
        (row("between", "9", "4"), "thresholds.0.second", "no lower"),
        (row("", "9"), "thresholds.0.operator", "Choose"),
    ],
)
def test_a_refusal_stands_beside_its_field(client, base, changes, field, words):
    errors = submit(client, new(base, "glucose"), {"hours": "8"} | changes).context["form"].errors
    assert (list(errors), words in errors[field][0], Plan.objects.count()) == ([field], True, 0)


@pytest.mark.parametrize("has_detections", [False, True])
def test_editing_changes_only_what_was_edited(tmm, client, base, has_detections):
    exact = {"startDate": "2026-03-01T09:30:00.000Z", "endDate": "2026-04-01T09:30:00.000Z"}
    therapy = tmm.therapy(**exact, directives=THERAPY["directives"] | {"code": 7})
    monitoring = tmm.monitoring(**exact)
    if has_detections:
        tmm.dose(therapy, JUST_NOW)
        tmm.measure(monitoring)
    for plan in Plan.objects.all():
        submit(client, f"{base}plans/{plan.pk}/edit/", {"planName": "Renamed"})
        assert Plan.objects.get(pk=plan.pk).content == plan.content | {"planName": "Renamed"}


def test_a_clinics_own_prototype_gets_a_form(tmm, client, base):
    wound = {
        "type": "object",
        "properties": {"size": {"type": "number", "maximum": 30}, "wet": {"type": "boolean"}},
    }
    properties = {
        "wound": {"$ref": "#/definitions/wound"},
        "pain": {"enum": [0, 5, 10]},
        "signs": {"type": "array", "items": {"type": "string"}},
    }
    schema = {"properties": properties, "definitions": {"wound": wound}}
    Prototype.objects.create(
        **columns({"identifier": "wound", "type": "measurement", "name": "Wound", "schema": schema})
    )
    address = f"{base}plans/{tmm.monitoring(prototypeId='wound', thresholds=None)}/record/"
    assert list(submit(client, address, {"value.wound.size": "31"}).context["form"].errors) == [
        "value.wound.size"
    ]
    submit(
        client,
        address,
        {
            "value.wound.size": "2,5",
            "value.wound.wet": "false",
            "value.pain": "0",
            "value.signs": "red\r\nhot",
        },
    )
    assert (
        json.dumps(Detection.objects.get().value)
        == '{"wound": {"size": 2.5, "wet": false}, "pain": 0, "signs": ["red", "hot"]}'
    )


def test_a_dangerous_measurement_leads_to_its_advice(tmm, client, base, carer, patient):
    client.force_login(carer)
    address = f"{base}plans/{tmm.monitoring(**RUNNING, prototypeId='observations', thresholds=None)}/record/"
    reply = submit(client, address, {"value.glucose": "45", "value.heartRate": "70"}, times=2)
    assert "treat the low now" in client.get(reply.url).text
    assert (Detection.objects.count(), patient.observations.filter(source="manual").count()) == (1, 2)


def test_each_day_has_its_reason(tmm):
    plan = tmm.therapy(
        startDate="2026-03-05", endDate=None, each=["thursday", "friday", "saturday", "monday", "tuesday"]
    )
    for at in ("05T10:05", "06T11:01", "07T09:30", "07T10:30", "08T10:00"):
        tmm.dose(plan, f"2026-03-{at}Z")
    cells = {cell.day: cell[1:] for cell in Calendar(progress(plan)).cells}
    assert [cells[date(2026, 3, day)] for day in range(4, 11)] == [
        ("off", "Not counted."),
        ("adherent", "Done as planned. Recorded at 10:05."),
        ("missed", "Missed. Nothing within 1 h of 10:00. Recorded at 11:01."),
        ("missed", "Missed. Too many: 2 instead of 1. Recorded at 09:30, 10:30."),
        ("recorded", "Recorded at 10:00."),
        ("missed", "Missed. Nothing was recorded for this day."),
        ("open", "Today is not over."),
    ]


@pytest.mark.parametrize(
    ("taken", "now", "is_due"),
    [
        ([], (6, 59), False),
        ([], (7, 0), True),
        ([], (12, 0), True),
        (["08:10"], (8, 15), False),
        (["11:00"], (12, 0), False),
        (["11:00"], (22, 30), True),
        (["23:00"], (23, 10), False),
        ([], (0, 20), True),
        (["00:10"], (0, 20), False),
    ],
)
def test_one_tap_is_offered_only_for_a_dose_that_is_owed(tmm, clock, taken, now, is_due):
    plan = tmm.therapy(**RUNNING, hours=["8", "23:30"])
    clock.move_to(datetime(2026, 3, 11, *now, tzinfo=UTC), tick=False)
    for hour in taken:
        tmm.dose(plan, f"2026-03-11T{hour}Z")
    assert progress(plan).is_due == is_due


def test_who_may_open_each_page(tmm, api, client, base, administrator, carer, clinician, stranger):
    plan = tmm.therapy(**RUNNING)
    shared = [
        "plans/",
        f"plans/{plan}/",
        f"plans/{plan}/weeks/1/",
        f"plans/{plan}/record/",
        "due/",
        "due/panel/",
    ]
    shared.append(f"detections/{tmm.dose(plan, JUST_NOW)}/")
    for_staff = ["plans/new/", f"plans/{plan}/edit/", f"plans/{plan}/delete/"]
    for user, status in [(carer, 403), (clinician, 200)]:
        client.force_login(user)
        assert [client.get(base + page).status_code for page in shared + for_staff] == [200] * 7 + [
            status
        ] * 3
    his = api(administrator).post(f"{TMM}therapies/", THERAPY | {"patientId": stranger.pk}).json()["_id"]
    assert client.get(f"{base}plans/{his}/").status_code == 404


def test_a_dose_is_taken_back_and_a_plan_deleted(tmm, client, base):
    plan = tmm.therapy(**RUNNING)
    assert (
        "Taken back" in client.post(f"{base}detections/{tmm.dose(plan, JUST_NOW)}/delete/", follow=True).text
    )
    client.post(f"{base}plans/{plan}/delete/")
    assert (Detection.objects.standing().count(), Plan.objects.standing().count()) == (0, 0)


def test_the_admin_shows_plans_detections_and_runs(tmm, client, administrator):
    plan = tmm.monitoring(**RUNNING)
    pages = {
        "prescribing/plan": plan,
        "detections/detection": tmm.measure(plan),
        "adherence/run": job.start().pk,
    }
    client.force_login(administrator)
    for model, pk in pages.items():
        assert [client.get(f"/admin/{model}/{rest}").status_code for rest in ("", f"{pk}/change/")] == [
            200,
            200,
        ]


def test_the_demo_has_someone_keeping_up_and_someone_behind(clock, clinician):
    _steady, in_crisis = (
        PatientFactory(external_id=f"synthetic-{n}", assigned_clinician=clinician) for n in (3, 89)
    )
    for _start in range(2):
        demo.seed(now=timezone.now())
    assert Plan.objects.count() == 2
    assert PatientFlag.objects.get().patient == in_crisis
