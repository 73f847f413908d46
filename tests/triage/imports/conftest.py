import io
import json

import pytest
from django.core.management import call_command


@pytest.fixture
def run(tmp_path, patient):
    """`vitara import_readings --json` on this content. The file's name never helps."""

    def import_readings(content, *options, into=patient):
        file, out = tmp_path / "export", io.StringIO()
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = [file, "--patient", into.pk, "--json", *options]
        call_command("import_readings", *arguments, stdout=out, stderr=io.StringIO())
        return json.loads(out.getvalue())

    return import_readings


@pytest.fixture
def stored(patient):
    """The standing readings, oldest first, as "2026-01-20 08:00 120/80 mmHg" in UTC."""

    def as_text(*more):
        return [
            " ".join(
                [
                    f"{row.observed_at:%F %H:%M}",
                    row.measurement.text(row.unit),
                    *(getattr(row, n) for n in more),
                ]
            )
            for row in patient.observations.standing().order_by("observed_at", "kind", "id")
        ]

    return as_text
