import io
import sys
import types

import pytest
import sinter

from sinter_ppbf._tools.output import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_minute_of_compiling_is_left_out_of_the_estimate(monkeypatch, stream):
    clock = types.SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(sys, "stderr", stream())
    now, second = 0, sinter.TaskStats("a", "ppbf", None, shots=10)
    with progress.Progress({"a": (1000, 50)}, lambda s: s.strong_id, [second] * 10, True) as shown:
        for now in range(60, 150):
            shown.add([second])
            assert shown.seconds_left(now) == (None if now < 63 else pytest.approx(149 - now))
    text = sys.stderr.getvalue()
    if stream is Terminal:
        assert text.count("\n") == 1 and "100%|" in text
    else:
        assert text.splitlines()[:2] == ["Collecting: 10% done", "20% done, about 01:20 left"]
        assert text.count("\n") == 6 and "\r" not in text
