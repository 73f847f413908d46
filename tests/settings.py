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
WHITENOISE_AUTOREFRESH = True  # Or each test client would list every static file.
STAFF_IDLE_MINUTES = 0  # Tests move the clock by days under one login.
ANONYMOUS_RATE_LIMIT = 0  # Every test comes from one address, often in one stopped minute.
