import os
import shutil
import tempfile

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Unless one is named, start from an empty cache, which parallel workers share, and leave the user's alone."""
    if "EOSFRAME_CACHE_DIR" not in os.environ:
        os.environ["EOSFRAME_CACHE_DIR"] = directory = tempfile.mkdtemp(prefix="eosframe-tests-")
        config.add_cleanup(lambda: shutil.rmtree(directory, ignore_errors=True))
