"""The real settings, and one more route: the baseline for single readings."""

from vitara.settings import *  # noqa: F403

ROOT_URLCONF = "tests.benchmarks.baselines"
