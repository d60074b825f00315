import numpy as np
import pytest

from rocnreg._resampling.bootstrap import CaseBootstrap


@pytest.fixture
def drawn(monkeypatch):
    """The counts of every resample of subjects, healthy and diseased side by side."""
    seen, draw = [], CaseBootstrap.draw

    def watched(self, stream, count):
        seen.extend(np.hstack(found := draw(self, stream, count)))
        return found

    monkeypatch.setattr(CaseBootstrap, "draw", watched)
    return seen
