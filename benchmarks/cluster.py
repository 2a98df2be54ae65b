"""Two Dask workers beside `sinter.collect` on two processes, start-up included. Two minutes."""

import time

import distributed
import sinter
from common import Targets
from models import capacity

from sinter_ppbf import collect_on_cluster

RUN = {
    "tasks": [sinter.Task(circuit=capacity("toric", 13, 0.05), json_metadata={})],
    "decoders": ["ppbf"],
    "max_shots": 20_000_000,
}


def with_sinter():
    return sinter.collect(num_workers=2, **RUN)


def with_dask():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(n_workers=2, **options) as client:
        return collect_on_cluster(client=client, **RUN)


def rate(collect):
    start = time.perf_counter()
    (stats,) = collect()
    return stats.shots / (time.perf_counter() - start)


if __name__ == "__main__":
    with Targets() as targets:
        rates = [rate(collect) for collect in (with_sinter, with_dask, with_dask, with_sinter)]
        print("shots per second (sinter, Dask, Dask, sinter):", *(f"{r:,.0f}" for r in rates))
        targets.check("Dask ÷ sinter", sum(rates[1:3]) / (rates[0] + rates[3]), at_least=0.8)
