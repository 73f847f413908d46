"""The real settings, pointed at a throwaway data folder."""

import atexit
import os
import shutil
import tempfile

os.environ["VITARA_DATA_DIR"] = tempfile.mkdtemp(prefix="vitara-test-")
os.environ["VITARA_LOG_FORMAT"] = "plain"
atexit.register(shutil.rmtree, os.environ["VITARA_DATA_DIR"], ignore_errors=True)

from vitara.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
