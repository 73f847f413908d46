"""What backup and restore refuse. tests/real/test_backup.py has them at work."""

import io
from contextlib import nullcontext

import pytest
from cryptography.fernet import Fernet
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from tests.factories import PatientFactory
from vitara.audit.models import AuditEntry
from vitara.backups import archive
from vitara.people.models import Patient


def run(*arguments):
    call_command(*arguments, stdout=io.StringIO())


@pytest.fixture
def backup(tmp_path, patient, monkeypatch):
    """Holds `patient` alone. The database has gained another since."""
    monkeypatch.setattr("vitara.backups.dump._snapshot", nullcontext)  # A test is one transaction already.
    run("backup", tmp_path / "backup")
    PatientFactory()
    return tmp_path / "backup"


def rewrite(path, change):
    with path.open("rb") as file:
        parts = list(archive.read(file))
    change(parts)
    with path.open("wb") as file:
        archive.write(file, parts)


def test_a_database_in_use_is_replaced_only_on_request(backup, patient, settings):
    with pytest.raises(CommandError, match="--replace"):
        run("restore", backup)
    settings.INDEX_KEY = "another"
    run("restore", backup, "--replace")
    assert Patient.objects.get() == Patient.objects.matching("linnet").get() == patient


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda lines: lines[:-1], "damaged"),
        (lambda lines: [*lines[:3], *lines[4:]], "damaged"),
        (lambda lines: [*lines[:-2], lines[-2][::-1], lines[-1]], "damaged"),
        (lambda lines: [b"SQLite format 3\0"], "not a Vitara backup"),
    ],
    ids=["cut short", "a part missing", "changed", "another file"],
)
def test_a_damaged_file_changes_nothing(backup, damage, cause):
    backup.write_bytes(b"".join(damage(backup.read_bytes().splitlines(keepends=True))))
    with pytest.raises(CommandError, match=cause):
        run("restore", backup, "--replace")
    assert Patient.objects.count() == 2
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        AuditEntry.objects.update(action="")


def test_other_keys_and_a_newer_version_are_refused(backup, settings):
    rewrite(backup, lambda parts: parts[0]["migrations"].append(["people", "9999_later"]))
    with pytest.raises(CommandError, match="newer version"):
        run("restore", backup, "--replace")
    settings.ENCRYPTION_KEYS = [Fernet.generate_key().decode()]
    with pytest.raises(CommandError, match="VITARA_ENCRYPTION_KEYS"):
        run("restore", backup, "--replace")


def test_a_backup_overwrites_only_another_backup(backup, tmp_path):
    run("backup", backup)
    (notes := tmp_path / "notes").write_text("Keep me")
    for target, cause in [(notes, "not a Vitara backup"), (tmp_path / "no" / "folder", "Cannot write")]:
        with pytest.raises(CommandError, match=cause):
            run("backup", target)
    assert (sorted(tmp_path.iterdir()), notes.read_text()) == ([backup, notes], "Keep me")


def test_an_empty_database_is_not_backed_up(db, tmp_path):
    with pytest.raises(CommandError, match="no users"):
        run("backup", tmp_path / "backup")
