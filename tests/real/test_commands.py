import re
import stat

import pytest
from cryptography.fernet import Fernet

from tests.real.server import Server, free_port


def test_a_new_installation_makes_its_secrets_and_then_insists_on_them(tmp_path):
    with Server(tmp_path) as server:
        server.run("adduser", "pump", "--role", "Carer", "--no-password")
        assert re.fullmatch(r"[0-9a-f]{64}\n", server.run("token", "pump").stdout)
        assert stat.S_IMODE((tmp_path / "data" / "secrets.env").stat().st_mode) == 0o600
        assert "already exists" in server.run("adduser", "pump", "--role", "Carer", check=False).stderr

        server.environment["VITARA_ENCRYPTION_KEYS"] = Fernet.generate_key().decode()
        refused = server.run("serve", "--port", free_port(), check=False)
        assert (refused.returncode, "secrets.env" in refused.stderr) == (1, True)


@pytest.mark.parametrize("name", ["DATABASE_URL", "VITARA_TIME_ZONE", "VITARA_ENCRYPTION_KEYS"])
def test_a_bad_setting_stops_the_start_by_name(tmp_path, name):
    with Server(tmp_path) as server:
        server.environment[name] = "nonsense"
        refused = server.run("serve", check=False)
    assert refused.returncode == 1
    assert refused.stderr.startswith(f"Vitara cannot start: {name}")
