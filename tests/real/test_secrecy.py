"""Planted names and notes, looked for in every byte that a running clinic leaves behind."""

import json
from base64 import b64encode

import psycopg
import requests

from tests.real.server import Server, wait_for
from tests.real.stand_ins import Phone

PERSON = {
    "first_name": "Philippa",
    "last_name": "Quarrender",
    "mrn": "ZX-77123",
    "date_of_birth": "1941-07-19",
}
NOTE = "Complains of vertigo"
PLANTED = [*PERSON.values(), "vertigo", "sarcoidosis", "Thistlewood"]
EXPORT = """Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Glucose Value (mg/dL)
1,,FirstName,,Philippa,
2,,LastName,,Quarrender,
3,2026-01-05T08:00:00,EGV,,,110
"""


def postgres_files(url):
    """The database's own files as they are on disk, dead rows included."""
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CHECKPOINT")
        rows = connection.execute(
            "SELECT relname, pg_read_binary_file(pg_relation_filepath(oid)) FROM pg_class "
            "WHERE relnamespace IN ('public'::regnamespace, 'pg_toast'::regnamespace) AND relfilenode <> 0"
        )
        return dict(rows.fetchall())


def disguises(text):
    """As it is, and inside base64, in which the broker wraps its messages, at each of the three offsets."""
    plain = text.encode()
    return [
        plain,
        plain.lower(),
        *(b64encode(plain[shift:])[:-4] for shift in range(3) if len(plain) - shift > 6),
    ]


def use_the_clinic(clinic, phone, export):
    def post(path, body):
        return clinic.api("admin", "POST", f"/api/v1/{path}/", body)

    post("push-devices", phone.subscription)
    pk = post("patients", PERSON | {"last_name": "Thistlewood", "conditions": ["sarcoidosis"]})["id"]
    clinic.api("admin", "PATCH", f"/api/v1/patients/{pk}/", {"last_name": "Quarrender"})
    reading = clinic.post_pressure(pk, 185, 95, by="admin")
    wait_for(phone.pushes)
    [alert] = clinic.api("admin", "GET", "/api/v1/alerts/")["results"]
    post(f"alerts/{alert['id']}/acknowledge", {"outcome": "escalated", "note": NOTE})
    post(f"observations/{reading['id']}/void", {"reason": NOTE})
    post("tokens", {"patient_id": pk, "name": "Philippa's cuff"})
    post("invitations", {"patient_id": pk, "role": "Carer", "email": "son@Quarrender.example"})
    # Searches put a name in the address, and refusals are what gets logged.
    for path in ("patients/?search=Thistlewood", "audit/?search=ZX-77123", "nothing/?search=Philippa"):
        clinic.call("admin", "GET", f"/api/v1/{path}")
    assert clinic.call("admin", "POST", "/api/v1/patients/", PERSON)[0] == 400
    # Large enough to be spooled to disk, and left unconfirmed, so that it is still stored.
    upload = {"file": ("Quarrender.csv", EXPORT + f"4,,Note,,{NOTE}{' ' * 10_000},\n" * 300)}
    with requests.Session() as session:
        session.trust_env, session.headers["Authorization"] = False, f"Bearer {clinic.tokens['admin']}"
        sent = session.post(f"{clinic.url}/api/v1/imports/", {"patient_id": pk}, files=upload).json()
    wait_for(lambda: clinic.api("admin", "GET", f"/api/v1/imports/{sent['id']}/")["status"] == "ready")
    export.write_text(EXPORT)
    return clinic.run("import_readings", export, "--patient", pk).stderr


def test_no_planted_name_or_note_is_left_in_the_clear(tmp_path, service):
    folder, phone = tmp_path / "clinic", Phone(service)
    (folder / "tmp").mkdir(parents=True)
    variables = service.trust | {"VITARA_PUSH_HOSTS": service.host, "TMPDIR": str(folder / "tmp")}
    with Server(folder, embedded_broker=True, **variables).start() as clinic:
        clinic.run("adduser", "admin", "--role", "Administrator", "--no-password")
        complaints = use_the_clinic(clinic, phone, tmp_path / "export.csv")
        clinic.run("backup", folder / "backup")
        found = {str(path): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        found |= {"pushes": json.dumps(phone.pushes()).encode(), "import": complaints.encode()}
        if clinic.postgres:
            found |= postgres_files(clinic.environment["DATABASE_URL"])

    # The database, its audit rows, the broker and the log are all among what was read.
    everything = b"".join(found.values())
    assert all(
        text in everything for text in (b"blood_pressure", b"patient.updated", b"send_due", b"is ready")
    )
    leaks = [
        (name, text)
        for name in found
        for text in PLANTED
        if any(form in found[name] for form in disguises(text))
    ]
    assert leaks == []
