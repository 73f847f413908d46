"""`make fuzz`: Schemathesis sends generated requests to every operation of a demo clinic of our own."""

import os
import subprocess
import sys
from pathlib import Path

from tests.real.server import Server


def test_no_operation_answers_500(tmp_path):
    with Server(tmp_path).start("--demo") as server:
        # Far from the ids that Schemathesis guesses, so that it does not deactivate its own login.
        server.run("shell", "-c", "User.objects.create(pk=987_654_321, username='fuzzer', role='SuperAdmin')")
        assert server.call("fuzzer", "GET", "/api/v1/users/")[0] == 200
        token = server.tokens["fuzzer"]
        options = {
            "--header": f"Authorization: Bearer {token}",
            "--checks": "not_a_server_error",
            "--phases": os.environ.get("PHASES", "coverage,fuzzing"),
            "--max-examples": os.environ.get("EXAMPLES", "25"),
            "--seed": "1",
            "--workers": "2",
            "--suppress-health-check": "all",
        }
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/api/schema/"]
        result = subprocess.run(
            [*command, *(word for pair in options.items() for word in pair)], cwd=tmp_path
        )
        assert result.returncode == 0, server.output[-20_000:]
        # Else it revoked its own token or role, and the rest was never tried.
        assert server.call("fuzzer", "GET", "/api/v1/users/")[0] == 200
