from typing import Any

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    if schema_editor.connection.vendor == "postgresql":
        # The queue sorts "never" first. SQLite's indexes do so anyway, and it refuses the words.
        schema_editor.execute("DROP INDEX queue_by_last_reading")
        schema_editor.execute(
            "CREATE INDEX queue_by_last_reading ON risk_patienttriagesummary (last_vital_reading NULLS FIRST, in_queue)"
        )
    summaries = apps.get_model("risk", "PatientTriageSummary").objects
    summaries.filter(patient__is_active=False, score_floor=0).update(in_queue=False)


class Migration(migrations.Migration):
    dependencies = [("risk", "0003_queue_indexes")]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
