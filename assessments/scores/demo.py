"""A few assessments of the demo's synthetic patients."""

from datetime import datetime
from typing import Any

from django.db import transaction

from assessments.common.questions import check
from assessments.common.services import Submission
from assessments.covid import selectors as covid_selectors
from assessments.covid import services as covid
from assessments.covid.questions import QUESTIONS as COVID_QUESTIONS
from assessments.covid.questions import SYMPTOMS
from assessments.news2 import services as news2
from assessments.news2.questions import QUESTIONS as NEWS2_QUESTIONS
from assessments.pressure import services as pressure
from assessments.pressure.rules import PAUSE
from triage.demo.cast import EXTERNAL_ID_PREFIX
from vitara.people.models import Patient, User

CLIENT_ID = "demo"

WELL = dict.fromkeys(SYMPTOMS, False) | {
    "lowest_spo2": 97, "respiratory_rate": 16, "heart_rate": 78, "systolic_bp": 122, "diastolic_bp": 76,
    "o2_flow_rate": 0, "bmi": 26, "spo2_exertion_reference": 98, "spo2_exertion_post": 97,
    "clinically_well": True,
}  # fmt: skip
BREATHLESS = {"has_persistent_dyspnea": True, "clinically_well": False}
UNTESTED = {"spo2_exertion_reference": None, "spo2_exertion_post": None}
# By the patient's number in the cast.
COVID: dict[int, dict[str, Any]] = {3: WELL, 78: WELL | BREATHLESS | UNTESTED | {"lowest_spo2": 92}}
NEWS2_FIELDS = ("respiratory_rate", "spo2", "systolic_bp", "diastolic_bp", "pulse", "temperature")
NEWS2 = {8: (18, 96, 124, 78, 84, 36.9), 83: (22, 93, 116, 72, 98, 37.8)}
PRESSURES = {1: [(134, 84, 72), (128, 80, 70)], 4: [(122, 76, 68), (118, 74, 66)]}


@transaction.atomic
def seed(*, now: datetime) -> None:
    """Call it once the cast is enrolled. A second call adds nothing."""
    clinician, carer = (
        User.objects.get(external_id=EXTERNAL_ID_PREFIX + name) for name in ("clinician", "carer")
    )

    def cast(number: int) -> Patient:
        return Patient.objects.get(external_id=f"{EXTERNAL_ID_PREFIX}{number}")

    def by_clinician(number: int, answers: dict[str, Any]) -> Submission:
        return Submission(
            patient=cast(number), actor=clinician, now=now, answers=answers, client_id=CLIENT_ID
        )

    for number, taken in PRESSURES.items():
        first, second = (dict(zip(("systolic", "diastolic", "pulse"), row, strict=True)) for row in taken)
        sitting, _is_new = pressure.take_first(
            first, patient=cast(number), client_id=CLIENT_ID, actor=carer, now=now - PAUSE
        )
        pressure.take_second(sitting, second, actor=carer, now=now)
    for number, typed in COVID.items():
        covid.assess(
            by_clinician(number, check(COVID_QUESTIONS, covid_selectors.from_record(cast(number)) | typed))
        )
    for number, values in NEWS2.items():
        typed = dict(zip(NEWS2_FIELDS, values, strict=True)) | {"consciousness": "A", "on_oxygen": False}
        news2.assess(by_clinician(number, check(NEWS2_QUESTIONS, typed)))
