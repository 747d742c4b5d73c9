import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.hosting import supervisor


@pytest.mark.slow
def test_a_child_that_cannot_start_is_not_tried_for_ever(monkeypatch):
    monkeypatch.setenv("DATABASE_URL", "not a database")
    monkeypatch.setattr(supervisor, "QUICK_FAILURES", 2)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(Refusal, match="`beat` keeps failing"):
        supervisor.supervise([["beat"]], grace=0)
