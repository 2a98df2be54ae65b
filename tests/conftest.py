import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from sinter_ppbf._core.table import Ability, names_that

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
# Hypothesis also draws the numbers that it finds in imported source. A test's examples would then
# depend on which tests its worker had run before.
providers._get_local_constants = lambda: providers._local_constants


# The fast tier runs the full decoder's code, and tests of its own hold what differs.
_REPEATS = {"ppbf-hypergraph-fast": pytest.mark.long}


@pytest.fixture(params=[pytest.param(x, marks=_REPEATS.get(x, ())) for x in names_that(Ability(0))])
def variant(request):
    """Runs a test once for every decoder."""
    return request.param


@pytest.fixture(params=names_that(Ability.PAIRS))
def matcher(request):
    """Likewise, for those whose corrections are made of edges."""
    return request.param
