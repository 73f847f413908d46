import io

import pytest
from cryptography.fernet import Fernet
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from tests.readings import record
from vitara import environment
from vitara.audit.models import AuditEntry
from vitara.encryption import rotation
from vitara.encryption.keys import WrongKeyError
from vitara.encryption.startup import require_right_keys
from vitara.people.models import Patient


@pytest.fixture
def new_key(settings, monkeypatch, patient):
    """As when an operator has put a new key ahead of the old one in the environment."""
    record(patient, "185/95")
    key = Fernet.generate_key().decode()
    settings.ENCRYPTION_KEYS = [key, *settings.ENCRYPTION_KEYS]
    monkeypatch.setenv("VITARA_ENCRYPTION_KEYS", ",".join(settings.ENCRYPTION_KEYS))
    return key


def every_secret():
    return [
        list(model._base_manager.order_by("pk").values_list(field.name))
        for model, field in rotation.encrypted_columns()
    ]


def test_after_rotation_the_new_key_alone_opens_everything(new_key, settings, monkeypatch):
    monkeypatch.setattr(rotation, "BATCH", 2)
    before = every_secret()
    assert rotation.reseal_all() > 5
    settings.ENCRYPTION_KEYS = [new_key]
    assert every_secret() == before
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        AuditEntry.objects.update(action="")
    with pytest.raises(CommandError, match="holds one key"):
        call_command("rotate_keys")


def test_dropping_the_old_key_before_rotation_has_finished_stops_the_start(new_key, settings, monkeypatch):
    monkeypatch.setattr(rotation, "BATCH", 1)
    oldest, reseal = AuditEntry.objects.order_by("pk").first().pk, rotation._reseal

    def interrupted_at_the_last_value(model, field, stale):
        if model is AuditEntry and field.name == "after" and oldest in stale:
            raise KeyboardInterrupt
        return reseal(model, field, stale)

    monkeypatch.setattr(rotation, "_reseal", interrupted_at_the_last_value)
    with pytest.raises(KeyboardInterrupt):
        call_command("rotate_keys")
    settings.ENCRYPTION_KEYS = [new_key]
    assert Patient.objects.get().last_name == "Linnet"
    with pytest.raises(WrongKeyError):
        require_right_keys()


def test_a_wrong_index_key_stops_commands_until_it_is_adopted(patient, settings):
    settings.INDEX_KEY = "another"
    with pytest.raises(ImproperlyConfigured, match="VITARA_INDEX_KEY"):
        call_command("token", "clinician")
    call_command("rotate_keys", "--reindex", stdout=io.StringIO())
    require_right_keys()
    assert Patient.objects.matching("linnet").get() == patient


def test_a_secrets_file_is_made_private_and_survives_an_editor(tmp_path):
    made, path = environment.load_secrets(tmp_path), tmp_path / "secrets.env"
    path.write_text("\ufeff" + path.read_text().replace("\n", " \r\n") + "# A remark")
    path.chmod(0o644)
    assert (environment.load_secrets(tmp_path), path.stat().st_mode & 0o777) == (made, 0o600)
    environment.add_encryption_key(tmp_path)
    _new, old = environment.load_secrets(tmp_path)["VITARA_ENCRYPTION_KEYS"].split(",")
    assert (old, "# A remark" in path.read_text()) == (made["VITARA_ENCRYPTION_KEYS"], True)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("value", ["-1", "ten", "²", "9" * 20])
def test_a_bad_count_stops_the_start_by_name(monkeypatch, value):
    monkeypatch.setenv("VITARA_RATE_LIMIT", value)
    with pytest.raises(ImproperlyConfigured, match="VITARA_RATE_LIMIT"):
        environment.checked_count("VITARA_RATE_LIMIT", default=1)
