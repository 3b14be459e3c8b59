"""R0 and the endemic branch of a case in `published_cases`, by methods that share no code with bifurc."""

import re

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import brentq


def pairs(text, separator=";"):
    return dict(map(str.strip, item.split("=", 1)) for item in text.split(separator) if item.strip())


def newton(function, x, sizes):
    for _ in range(40):
        step = np.linalg.lstsq(slopes(function, x) * sizes, -function(x).real, rcond=1e-15)[0]
        x = x + step * sizes
        if np.abs(step).max() < 1e-11:
            break
    return x


def slopes(function, x):
    """The Jacobian by complex steps, which is exact to rounding."""
    return np.array([function(x + 1e-60j * unit).imag * 1e60 for unit in np.eye(len(x))]).T


class ByHand:
    def __init__(self, equations, parameters, initial, new, definitions, vary):
        equations, new, definitions = pairs(equations), pairs(new), pairs(definitions)
        self.states, self.infected = list(equations), list(new)
        self.rows = [self.states.index(name) for name in new]
        self.values = {name: float(value) for name, value in pairs(parameters, " ").items()}
        self.start = np.array([float(pairs(initial, " ").get(name, 0)) for name in equations])
        self.parameter, *ends = vary.split()
        self.ends = tuple(map(float, ends))

        def compiled(texts):
            text = ", ".join(texts)
            for _ in definitions:
                text = re.sub(r"[A-Za-z]\w*", lambda m: f"({definitions[m[0]]})" if m[0] in definitions else m[0], text)
            code = compile(f"[{text}]".replace("^", "**"), "case", "eval")
            names = {"exp": np.exp, **self.values}
            return lambda x, p: np.array(eval(code, {**names, **dict(zip(equations, x)), self.parameter: p}))

        self.f, self.new = compiled(equations.values()), compiled(new.values())

    def free(self, p):
        """Where the uninfected settle. The infected are all but absent, so that their powers have values."""
        healthy = np.ones(len(self.start), bool)
        healthy[self.rows] = False
        x = np.where(healthy, self.start, 1e-30)
        end = odeint(lambda x, t: self.f(x, p) * healthy, x, [0, 1e7], rtol=1e-12, atol=1e-14, mxstep=10**5)[-1]
        return np.where(np.abs(end) > 1e-12, end, 1e-30)

    def r0(self, p):
        x = self.free(p)
        new = slopes(lambda x: self.new(x, p), x)[:, self.rows]
        transfers = new - slopes(lambda x: self.f(x, p), x)[np.ix_(self.rows, self.rows)]
        return np.abs(np.linalg.eigvals(new @ np.linalg.inv(transfers))).max()

    def threshold(self):
        return brentq(lambda p: self.r0(p) - 1, *self.ends, xtol=1e-300, rtol=1e-11)

    def endemic(self, p, amounts):
        """The state and the parameter along the branch from the threshold `p`, at each amount of one infected state."""
        x = self.free(p)
        roots, vectors = np.linalg.eig(slopes(lambda x: self.f(x, p), x))
        v = vectors[:, np.abs(roots).argmin()].real
        row = self.rows[np.abs(v[self.rows]).argmax()]
        v = v / v[row]
        unit = 1 / (np.abs(v / x)[x > 1e-12].max(initial=0) or 1.0)
        z, before = np.append(x + amounts[0] * unit * v, p), amounts[0]
        for amount in amounts:
            z[self.rows] *= amount / before
            sizes = np.abs(z) + 1e-12 * np.abs(z).max()
            rows = np.abs(slopes(lambda z: self.f(z[:-1], z[-1]), z)) @ sizes + 1e-300

            def residual(z, amount=amount, rows=rows):
                return np.append(self.f(z[:-1], z[-1]) / rows, z[row] / (amount * unit) - 1)

            z, before = newton(residual, z, sizes), amount
            if not np.abs(residual(z)).max() < 1e-10 or np.any(z[:-1] < -1e-9 * z.max()):
                return
            yield z.copy()
