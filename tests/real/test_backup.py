"""With DATABASE_URL, the clinic goes from PostgreSQL into SQLite and back. Without, it stays on SQLite."""

import json
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import count, takewhile

from django.utils import timezone

from tests.readings import minutes
from tests.real.server import Server
from vitara import environment
from vitara.backups import archive

# Uses the restored clinic as a client would, with a token from before the backup.
VISIT = """
import json, sys
from django.test import Client
token, patient = json.load(sys.stdin)
client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})
reading = {"patient_id": patient["id"], "kind": "pulse", "value": 150}
print(json.dumps([
    client.get("/api/v1/patients/", {"search": patient["mrn"]}).json()["results"],
    client.post("/api/v1/observations/", reading, "application/json").status_code,
    client.get("/api/v1/invitations/").status_code,
]))
"""


def parts_of(path):
    with path.open("rb") as file:
        return list(archive.read(file))


def tables_of(path):
    tables = defaultdict(list)
    for part in parts_of(path)[1:]:
        tables[part["table"]] += [dict(zip(part["columns"], row, strict=True)) for row in part["rows"]]
    return tables


def new_home(folder, demo):
    (folder / "data").mkdir(parents=True)
    shutil.copy(demo.folder / "data" / "secrets.env", folder / "data")
    return Server(folder)


def test_a_backup_taken_under_load_restores_whole_on_either_database(demo, tmp_path, settings):
    first, second = tmp_path / "first", tmp_path / "second"
    patient = demo.enrol(by="admin", first_name="Zoë", conditions=["copd"])
    settings.ENCRYPTION_KEYS = environment.stored_secrets(demo.folder / "data")[
        "VITARA_ENCRYPTION_KEYS"
    ].split(",")
    start = timezone.now()
    with ThreadPoolExecutor() as pool:
        backing_up = pool.submit(demo.run, "backup", first)
        for number in takewhile(lambda _number: not backing_up.done(), count()):
            demo.post_pressure(
                patient["id"], 110, 70, by="admin", observed_at=(start - minutes(number)).isoformat()
            )
    backing_up.result()

    # Readings and their audit entries are far apart in the file, yet from the same moment.
    original = tables_of(first)
    readings = [row for row in original["observations_observation"] if row["patient_id"] == patient["id"]]
    entries = [row for row in original["audit_auditentry"] if row["patient_id"] == patient["id"]]
    assert readings
    assert [[row["id"]] for row in readings] == [
        row["after"]["ids"] for row in entries if row["action"] == "observation.created"
    ]

    with new_home(tmp_path / "small", demo) as small:
        small.environment.pop("DATABASE_URL", None)
        small.run("restore", first)
        small.run("backup", second)
    restored = tables_of(second)
    assert restored["audit_auditentry"].pop()["action"] == "backup.restored"
    assert restored == original

    # As if it were from a version that had no accounts app yet.
    header, *parts = parts_of(second)
    header["migrations"] = [node for node in header["migrations"] if node[0] != "accounts"]
    with second.open("wb") as file:
        archive.write(file, [header, *(part for part in parts if not part["table"].startswith("accounts_"))])
    with new_home(tmp_path / "grown", demo) as grown:
        grown.run("restore", second)
        visit = grown.run("shell", "-v0", "-c", VISIT, stdin=json.dumps([demo.tokens["admin"], patient]))
    assert json.loads(visit.stdout) == [[patient], 201, 200]
