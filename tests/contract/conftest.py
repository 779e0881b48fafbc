import pytest

from smtobit._models.trimmed import covariance


@pytest.fixture(autouse=True)
def short_default_bootstrap(monkeypatch):
    """This suite fits STLS many hundreds of times, so it takes the replicates of a large sample."""
    monkeypatch.setattr(covariance, "affordable_reps", lambda *_: covariance.FEWEST_REPS)
