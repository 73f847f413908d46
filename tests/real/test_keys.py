import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.fernet import Fernet

from tests.real.server import VITARA
from vitara import environment

CELERY = [sys.executable, "-m", "celery", "--app", "vitara"]
READ_EVERYTHING = """
from vitara.encryption.rotation import encrypted_columns
for model, field in encrypted_columns():
    list(model._base_manager.values_list(field.name))
"""


@pytest.fixture
def elsewhere(demo, tmp_path):
    """Runs a command on the demo's database from another data folder, which has no secrets."""
    variables = demo.environment | {"VITARA_DATA_DIR": str(tmp_path)}
    variables.setdefault("DATABASE_URL", f"sqlite:///{demo.folder}/data/vitara.sqlite3")
    variables.pop("REDIS_URL", None)

    def run(command, **more):
        return subprocess.run(command, env=variables | more, capture_output=True, text=True, timeout=120)

    return run


def test_keys_rotate_under_a_running_server(demo, elsewhere):
    with ThreadPoolExecutor() as pool:
        rotating, enrolled = pool.submit(demo.run, "rotate_keys"), []
        while not rotating.done():
            enrolled.append(demo.enrol(by="admin", is_active=False))
            time.sleep(0.5)
    rotating.result()
    for patient in [*enrolled, demo.enrol(by="admin", is_active=False)]:
        assert demo.api("admin", "GET", f"/api/v1/patients/{patient['id']}/") == patient
    secrets = environment.stored_secrets(demo.folder / "data")
    new, _old = secrets["VITARA_ENCRYPTION_KEYS"].split(",")
    read = elsewhere([*VITARA, "shell", "-c", READ_EVERYTHING], **secrets | {"VITARA_ENCRYPTION_KEYS": new})
    assert read.returncode == 0, read.stderr


def test_lost_secrets_are_not_made_anew(elsewhere, tmp_path):
    refused = elsewhere([*VITARA, "token", "admin"])
    assert refused.stderr.startswith(
        "Vitara cannot start: The database holds data, but VITARA_ENCRYPTION_KEYS"
    )
    assert (refused.returncode, list(tmp_path.iterdir())) == (1, [])


@pytest.mark.parametrize(
    ("process", "name"), [("worker", "VITARA_ENCRYPTION_KEYS"), ("beat", "VITARA_INDEX_KEY")]
)
def test_a_background_process_with_a_wrong_key_does_not_start(demo, elsewhere, process, name):
    secrets = environment.stored_secrets(demo.folder / "data") | {name: Fernet.generate_key().decode()}
    refused = elsewhere([*CELERY, process], **secrets)
    assert refused.returncode == 1
    assert re.search(f"Vitara cannot start: .*{name}", refused.stderr)
