"""Requests as existing clients send them. The `clock` fixture stands at 2026-03-10 12:00 UTC."""

TMM = "/api/tmm/"

_PLAN = {
    "startDate": "2022-06-01",
    "endDate": "2022-06-15",
    "doctorId": "auth0|doctorId",
    "patientId": "auth0|patientId",
    "each": ["day"],
    "adherenceStatus": "enabled",
    "adherenceMinimumPercentage": 90,
    "complianceStatus": "enabled",
    "complianceMinimumPercentage": 90,
}
THERAPY = _PLAN | {
    "planName": "Drug therapy",
    "prototypeId": "medication",
    "directives": {"drugName": "Aspirin 500mg", "drugDosage": "500mg/day"},
    "hours": ["10"],
    "adherenceToleranceTime": 1,
}


def threshold(name, operator, value):
    return {"propertyName": name, "thresholdOperator": operator, "thresholdValue": value}


def pressure(systolic, diastolic):
    return {"minimumBloodPressure": diastolic, "maximumBloodPressure": systolic}


def loinc(code, value, unit):
    return {"code": f"https://loinc.org/{code}", "name": code, "unit": unit, "value": value}


MONITORING = _PLAN | {
    "planName": "Blood pressure monitoring",
    "prototypeId": "bloodPressure",
    "notes": "Takes the blood pressure twice a day",
    "times": 2,
    "adherenceToleranceFrequency": 1,
    "thresholds": [
        threshold("minimumBloodPressure", "between", [60, 100]),
        threshold("maximumBloodPressure", "between", [100, 140]),
    ],
}
DETECTION = {
    "planType": "monitoring",
    "isCompliant": True,
    "value": pressure(134, 97),
    "observedAt": "2022-06-01T10:00:00.000Z",
    "doctorId": "auth0|doctorId",
    "patientId": "auth0|patientId",
}
RUNNING = {"startDate": "2026-03-01", "endDate": None}
JUST_NOW = "2026-03-10T11:55:00.000Z"


def refusal(reply, message):
    """The errors in a refusal, once its frame has been checked."""
    body = reply.json()
    assert (reply.status_code, body["statusCode"], body["error"]) == (400, 400, "Invalid CRUD Resource")
    assert (body["message"], bool(body["requestId"]), "resource" in body) == (message, True, True)
    return body["validationErrors"]
