"""What the tests of the scores share."""

import json
from decimal import Decimal
from html.parser import HTMLParser
from pathlib import Path

import pytest

VECTORS = Path(__file__).resolve().parents[4] / "shared" / "vectors"

COVID, NEWS2 = "/api/v1/covid-assessments/", "/api/v1/news2-assessments/"
PRESSURE = "/api/v1/pressure-measurements/"

NO_SYMPTOMS = dict.fromkeys(
    ["has_altered_loc", "has_hemoptysis", "has_persistent_dyspnea", "is_lt_care_resident"], False
)
COVID_VITALS = {
    "heart_rate": 80,
    "systolic_bp": 118,
    "lowest_spo2": 97,
    "respiratory_rate": 16,
    "o2_flow_rate": 0,
}
EXERTION = {"spo2_exertion_reference": 98, "spo2_exertion_post": 97}
WELL_COVID = COVID_VITALS | NO_SYMPTOMS | EXERTION | {"sex": "female", "bmi": 24, "clinically_well": True}
WELL_NEWS2 = {
    "respiratory_rate": 16, "spo2": 97, "spo2_scale": 1, "on_oxygen": False, "systolic_bp": 118, "pulse": 70,
    "consciousness": "A", "temperature": 37,
}  # fmt: skip


def public_cases(name):
    if not (VECTORS / name).exists():
        pytest.skip(f"The public cases are not in {VECTORS}.")
    return json.loads((VECTORS / name).read_text(), parse_float=Decimal)


def post(client, address, patient, answers, *, without=(), status=201, **changes):
    body = {name: value for name, value in (answers | changes).items() if name not in without}
    reply = client.post(address, {"patient_id": patient.pk, **body})
    assert reply.status_code == status, reply.text
    return reply.json()


def alerts_of(patient):
    return dict(patient.alerts.values_list("kind", "severity"))


class Page(HTMLParser):
    """A page whose form is sent back as a browser would send it."""

    def __init__(self, client, address, reply=None):
        super().__init__()
        self.client, self.reply, self.values = client, reply or client.get(address), {}
        assert self.reply.status_code == 200
        self.address, self.text = self.reply.request["PATH_INFO"], self.reply.text
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        if tag == "input" and (found["type"] not in ("radio", "checkbox") or "checked" in found):
            self.values[found["name"]] = found.get("value", "on" if "checked" in found else "")

    def send(self, **typed):
        return Page(self.client, None, self.client.post(self.address, self.values | typed, follow=True))

    @property
    def errors(self):
        return self.reply.context["form"].errors
