"""Python hears Ctrl-C only between kernels, so a batch is cut into short runs."""

import types

import pytest

from sinter_ppbf._runtime import runs


@pytest.mark.parametrize("cost", [1e-6, 1e-3, 0.02])
def test_runs_are_short_whatever_a_shot_costs(monkeypatch, cost):
    sizes = []
    monkeypatch.setattr(runs, "time", types.SimpleNamespace(perf_counter=lambda: cost * sum(sizes)))
    runs.Pace().share(lambda rows: sizes.append(rows.stop - rows.start), int(20 / cost), 1)
    assert sum(sizes) == int(20 / cost) and max(sizes) * cost < 0.5 and len(sizes) < 400


@pytest.mark.parametrize("threads", [1, 3])
def test_an_interrupt_stops_every_thread(threads):
    done = []

    def work(rows):
        if rows.start == 0:
            raise KeyboardInterrupt
        done.append(rows.stop)
        runs.time.sleep(0.2)

    with pytest.raises(KeyboardInterrupt):
        runs.Pace().share(work, 2000, threads)
    assert max(done, default=0) < 1000
