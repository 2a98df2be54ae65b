"""Samplers that leave a record in a directory. Dask workers import this module."""

import collections
import os
import time
import uuid

import sinter


class Spy(sinter.Sampler, sinter.CompiledSampler):
    """Notes each compilation. It counts its shots by process, and can kill its worker once."""

    def __init__(self, directory, dies=False):
        self.directory, self.dies, self.calls = directory, dies, 0

    def compiled_sampler_for_task(self, task):
        (self.directory / f"compiled-{os.getpid()}-{uuid.uuid4().hex}").touch()
        return self

    def sample(self, suggested_shots):
        self.calls += 1
        if self.dies and self.calls == 25:
            try:
                (self.directory / "died").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        time.sleep(0.01)
        counts = collections.Counter({str(os.getpid()): suggested_shots, uuid.uuid4().hex: 1})
        return sinter.AnonTaskStats(shots=suggested_shots, custom_counts=counts)
