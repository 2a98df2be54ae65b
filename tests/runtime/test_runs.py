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


@pytest.mark.parametrize("calls", [1, 600, 60_000])
def test_runs_pay_for_the_kernels_that_they_call(monkeypatch, calls):
    sizes, call, shot = [], 2e-5, 5e-7

    def clock():
        return calls * (call * len(sizes) + shot * sum(sizes))

    monkeypatch.setattr(runs, "time", types.SimpleNamespace(perf_counter=clock))
    runs.Pace(calls).share(lambda rows: sizes.append(rows.stop - rows.start), 5000, 1)
    assert sum(sizes) == 5000 and clock() < 1.2 * calls * shot * 5000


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
