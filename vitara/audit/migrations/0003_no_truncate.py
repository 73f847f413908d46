from typing import Any

from django.db import migrations


def on_postgresql(statement: str) -> Any:
    def run(apps: Any, schema_editor: Any) -> None:
        if schema_editor.connection.vendor == "postgresql":  # SQLite has no TRUNCATE.
            schema_editor.execute(statement)

    return run


class Migration(migrations.Migration):
    dependencies = [("audit", "0002_append_only")]

    operations = [
        migrations.RunPython(
            on_postgresql(
                "CREATE TRIGGER audit_no_truncate BEFORE TRUNCATE ON audit_auditentry EXECUTE FUNCTION audit_refuse()"
            ),
            on_postgresql("DROP TRIGGER audit_no_truncate ON audit_auditentry"),
        )
    ]
