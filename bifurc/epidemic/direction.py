"""Forward or backward: the flow on the centre manifold where R0 = 1.

With v and w the right and left null vectors of the Jacobian, the size z of an outbreak follows
z' = a z^2 + b (p - p0) z, where a = w·f_uu(v, v)/2. Endemic states lie where the disease-free one is unstable if a < 0,
and where it is stable if a > 0: Castillo-Chavez and Song (2004), Mathematical Biosciences and Engineering 1, 361-404.
"""

import numpy as np
import scipy

from ..arrays import Array
from ..model.model import Model
from .generation import NextGeneration
from .subsystem import Subsystem

SIMPLE = 1e-10  # a second eigenvalue this small beside the fastest rate is zero too
CANCELLED = 1e-9  # a coefficient this small beside its own terms is zero


class CentreManifold:
    """The coefficients at the thresholds of one model."""

    def __init__(self, generation: NextGeneration) -> None:
        model, self.active = generation.model, generation.disease_free.active
        self.carries = np.isin(self.active, generation.infected)
        rhs, symbols = ([items[i] for i in self.active] for items in (model.regular_rhs, model.state_symbols))
        self.system = Subsystem(rhs, symbols, np.argsort(self.carries, kind="stable").tolist())

    def direction(self, model: Model, state: Array) -> tuple[str | None, dict[str, float]]:
        """The direction and the coefficient a (and c, of z^3, where a is zero), with the infected in v adding up to 1.

        There is no direction where no single branch of endemic states leaves, as in a closed SIR model.
        """
        field = self.system.field(model.parameters, state[self.active])
        point, carries = field.start, self.carries[field.kept]
        jacobian = field.linearize(point)[:, :-1]
        if not np.isfinite(jacobian).all():
            return None, {}
        values, left, right = scipy.linalg.eig(jacobian, left=True)
        order, fastest = np.argsort(np.abs(values)), np.abs(scipy.linalg.matrix_balance(jacobian)[0]).max()
        v, w = right[:, order[0]].real, left[:, order[0]].real
        if (len(order) > 1 and abs(values[order[1]]) <= SIMPLE * fastest) or not v[carries].sum() or not w @ v:
            return None, {}
        v = v / v[carries].sum()
        w = w / (w @ v)
        with np.errstate(all="ignore"):
            quadratic = field.form(point, v, v) / 2
            coefficients = {"a": float(w @ quadratic)}
            leading, size = coefficients["a"], np.abs(w) @ np.abs(field.jacobian_along(point, v)) @ np.abs(v)
            if abs(leading) <= CANCELLED * size < np.inf:
                bordered = np.block([[jacobian, v[:, None]], [w, 0]])
                bend = np.linalg.solve(bordered, np.append(-quadratic, 0))[:-1]
                parts = np.array([field.form(point, v, v, v) / 6, field.form(point, v, bend)])
                leading = float((parts @ w).sum())
                coefficients = {"a": 0.0, "c": leading}
                if abs(leading) <= CANCELLED * (np.abs(parts) @ np.abs(w)).sum():
                    return None, coefficients
        if not np.isfinite(leading):
            return None, {}
        return "forward" if leading < 0 else "backward", coefficients
