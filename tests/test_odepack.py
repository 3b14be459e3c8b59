"""The quick way to `odeint` gives what the public one gives."""

import numpy as np
import pytest
import scipy.integrate

from bifurc import odepack


@pytest.mark.filterwarnings("ignore::scipy.integrate.ODEintWarning")
@pytest.mark.parametrize("private", [True, False])
@pytest.mark.parametrize("mxstep", [5, 1000])
def test_the_same_steps_are_taken(monkeypatch, private, mxstep):
    if not private:
        monkeypatch.setattr(odepack, "_extension", lambda: None)
    matrix, start, times = np.array([[-1.0, 0], [1e4, -1e4]]), np.ones(2), np.array([0.0, 1, 2])
    options = {"Dfun": lambda u, t: matrix, "rtol": 1e-9, "atol": np.full(2, 1e-11), "h0": 1e-7, "mxstep": mxstep}
    states, report = odepack.odeint(lambda u, t: matrix @ u, start, times, **options)
    public, expected = scipy.integrate.odeint(lambda u, t: matrix @ u, start, times, full_output=True, **options)
    assert ("successful" in report["message"]) == (mxstep == 1000)
    assert (report["nfe"][0], report["tcur"][0], start.tolist()) == (expected["nfe"][0], expected["tcur"][0], [1, 1])
    if mxstep == 1000:
        assert (states == public).all() and states[:, 0] == pytest.approx(np.exp(-times), rel=1e-7)
