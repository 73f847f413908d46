import io
import json

import pytest

from triage.imports.management.commands.import_readings import Command


@pytest.fixture
def run(tmp_path, patient):
    """`vitara import_readings --json` on this content. The file's name never helps."""

    def import_readings(content, *options, into=patient):
        file, out = tmp_path / "export", io.StringIO()
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        command = Command(stdout=out, stderr=io.StringIO())
        arguments = [str(file), "--patient", str(into.pk), "--json", *options]
        # Not call_command, whose look at the migrations would take most of these tests' time.
        command.handle(**vars(command.create_parser("vitara", "import_readings").parse_args(arguments)))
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
