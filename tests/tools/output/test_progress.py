import io
import sys
import types

import pytest
import sinter

from sinter_ppbf._tools.collect.goals import Goals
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
    goals = Goals({"a": (1000, 50)}, lambda s: s.strong_id, [second] * 10, True)
    with goals.progress:
        for now in range(60, 150):  # noqa: B007
            goals.add([second])
            goals.progress._bar.refresh()
    text = sys.stderr.getvalue()
    assert "Collecting: 20% done, about 01:20 left" in text and "100% done" in text
    if stream is Terminal:
        assert "\n" not in text and "13% done, about" not in text and "about 01:26 left" in text
    else:
        assert (
            text.startswith("Collecting: 10% done\n") and text.count("\n") == 6 and "\r" not in text
        )
