import numpy as np
import pytest

from rocnreg._resampling.bootstrap import Cases


@pytest.fixture
def drawn(monkeypatch):
    """The counts of every resample of subjects, healthy and diseased side by side."""
    seen, draw = [], Cases.draw

    def watched(self, stream, count):
        seen.extend(np.hstack(found := draw(self, stream, count)))
        return found

    monkeypatch.setattr(Cases, "draw", watched)
    return seen
