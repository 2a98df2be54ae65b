import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from sinter_ppbf._table import Ability, names_that

matplotlib.use("agg")
gc.set_threshold(100_000)  # Numba keeps many objects, which make each collection slow.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=names_that(Ability(0)))
def variant(request):
    """Runs a test once for every decoder."""
    return request.param


@pytest.fixture(params=names_that(Ability.PAIRS))
def matcher(request):
    """Likewise, for those whose corrections are made of edges."""
    return request.param
