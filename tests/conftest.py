import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("METAHUB_TEST_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def public_data():
    """The folder of other people's data sets, which is no part of the project."""
    default = Path(__file__).parents[2] / "shared"
    folder = Path(os.environ.get("METAHUB_TEST_DATA", default))
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are absent: set METAHUB_TEST_DATA to their folder")
    return folder
