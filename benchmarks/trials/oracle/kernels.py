"""Compiled loops over a tape: the field, its derivatives, Newton's method and time steps.

A tape is (operations, registers, outputs). The first registers hold z, the states and then the varied parameters, and
the next holds the time. An operation is (code, target, left, right).
"""

import numpy as np
from numba import njit

ADD, SUBTRACT, MULTIPLY, DIVIDE, EXP, SIN, COS = range(7)
Tape = tuple[np.ndarray, np.ndarray, np.ndarray]
kernel = njit(cache=True, error_model="numpy")

FAR = 1e7  # natural states are of order 1, so this is infinity
NEWTON_STEPS = 40
CONVERGED = 1e-11  # a relative Newton step; the next would be rounding

# Dormand and Prince's pair of orders 5 and 4.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@kernel
def _play(operations: np.ndarray, r: np.ndarray) -> None:
    for k in range(len(operations)):
        code, a, b = operations[k, 0], r[operations[k, 2]], r[operations[k, 3]]
        if code == MULTIPLY:
            value = a * b
        elif code == ADD:
            value = a + b
        elif code == SUBTRACT:
            value = a - b
        elif code == DIVIDE:
            value = a / b
        elif code == EXP:
            value = np.exp(a)
        elif code == SIN:
            value = np.sin(a)
        else:
            value = np.cos(a)
        r[operations[k, 1]] = value


@kernel
def _differentiate(operations: np.ndarray, r: np.ndarray, d: np.ndarray) -> None:
    for k in range(len(operations)):
        code, target, left, right = operations[k, 0], operations[k, 1], operations[k, 2], operations[k, 3]
        if code == MULTIPLY:
            u, v = r[right], r[left]
        elif code == ADD:
            u, v = 1.0, 1.0
        elif code == SUBTRACT:
            u, v = 1.0, -1.0
        elif code == DIVIDE:
            u, v = 1 / r[right], -r[target] / r[right]
        elif code == EXP:
            u, v = r[target], 0.0
        elif code == SIN:
            u, v = np.cos(r[left]), 0.0
        else:
            u, v = -np.sin(r[left]), 0.0
        for j in range(d.shape[1]):
            d[target, j] = u * d[left, j] + v * d[right, j]


@kernel
def linearise(tape: Tape, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The field at time 0, and its derivatives by all of z."""
    operations, r, outputs = tape[0], tape[1].copy(), tape[2]
    d = np.zeros((len(r), len(z)))
    for i in range(len(z)):
        r[i], d[i, i] = z[i], 1.0
    _play(operations, r)
    _differentiate(operations, r, d)
    return r[outputs], d[outputs]


@kernel
def _eliminate(a: np.ndarray) -> None:
    """Gauss-Jordan on equilibrated rows; the last column becomes the solution."""
    n = len(a)
    for i in range(n):
        size = 0.0
        for j in range(n):
            size = max(size, abs(a[i, j]))
        for j in range(n + 1):
            a[i, j] /= size
    for k in range(n):
        best = k
        for i in range(k, n):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        pivot = a[best, k]
        for j in range(k, n + 1):
            a[k, j], a[best, j] = a[best, j], a[k, j]
            a[k, j] /= pivot
        for i in range(n):
            factor = a[i, k]
            if i != k and factor != 0:
                for j in range(k, n + 1):
                    a[i, j] -= factor * a[k, j]


@kernel
def roots(tape: Tape, starts: np.ndarray, p: np.ndarray, per_capita: np.ndarray, floor: float) -> np.ndarray:
    """The root that Newton's method reaches from each start, or NaN.

    A start marked `per_capita` keeps its zeros and its signs, and solves f_i / x_i = 0 in log x for the other states,
    so that roots on the boundary do not draw it away.
    """
    operations, r, outputs = tape[0], tape[1].copy(), tape[2]
    n = len(outputs)
    found, d, a = np.full(starts.shape, np.nan), np.zeros((len(r), n)), np.empty((n, n + 1))
    for i in range(n):
        d[i, i] = 1.0
    for i in range(len(p)):
        r[n + i] = p[i]
    for k in range(len(starts)):
        logs = per_capita[k]
        for i in range(n):
            r[i] = starts[k, i]
        for _ in range(NEWTON_STEPS):
            _play(operations, r)
            _differentiate(operations, r, d)
            for i in range(n):
                a[i, n] = -r[outputs[i]]
                for j in range(n):
                    a[i, j] = d[outputs[i], j] * (r[j] if logs else 1.0)
                if logs:
                    a[i, i] -= r[outputs[i]]
                    if r[i] == 0:
                        for j in range(n + 1):
                            a[i, j] = 1.0 if j == i else 0.0
            _eliminate(a)
            step, lost = 0.0, False
            for i in range(n):
                if logs:
                    step = max(step, abs(a[i, n]))
                    r[i] *= np.exp(min(2.0, max(-2.0, a[i, n])))
                else:
                    step = max(step, abs(a[i, n]) / max(abs(r[i]), floor))
                    r[i] += a[i, n]
                lost |= not (np.isfinite(a[i, n]) and abs(r[i]) < FAR) or (logs and 0 < r[i] < FAR**-2)
            if lost:
                break
            if logs and step < np.sqrt(CONVERGED):
                logs = False  # the plain equations have the last word
            elif step < CONVERGED:
                for i in range(n):
                    found[k, i] = r[i]
                break
    return found


@kernel
def integrate(tape: Tape, z: np.ndarray, times: np.ndarray, rtol: float, floor: float, budget: int) -> tuple:
    """The states at the times, NaN from where the orbit escapes or the budget of steps ends, and the steps taken."""
    operations, r, outputs = tape[0], tape[1].copy(), tape[2]
    n, clock = len(outputs), len(z)
    for i in range(clock):
        r[i] = z[i]
    x, slopes, path = z[:n].copy(), np.zeros((7, n)), np.full((len(times), n), np.nan)
    t, h, steps = times[0], 1e-3 * (times[1] - times[0]), 0
    for k in range(len(times)):
        while t < times[k]:
            steps += 1
            last = t + h >= times[k]
            dt = times[k] - t if last else h
            for stage in range(0 if steps == 1 else 1, 7):
                for i in range(n):
                    change = 0.0
                    for j in range(stage):
                        change += STAGES[stage, j] * slopes[j, i]
                    r[i] = x[i] + dt * change
                r[clock] = t + dt * NODES[stage]
                _play(operations, r)
                for i in range(n):
                    slopes[stage, i] = r[outputs[i]]
            error, size = 1e-20, 0.0
            for i in range(n):
                change = 0.0
                for j in range(7):
                    change += ERRORS[j] * slopes[j, i]
                error += (dt * change / (rtol * max(abs(x[i]), abs(r[i]), floor))) ** 2
                size = max(size, abs(x[i]))
            if steps > budget or size > FAR:
                return path, steps
            if error <= 1:
                t = times[k] if last else t + dt
                for i in range(n):
                    x[i], slopes[0, i] = r[i], slopes[6, i]
            if not (last and error <= 1):
                h = dt * (min(4.0, max(0.2, 0.9 * error**-0.1)) if np.isfinite(error) else 0.2)
        for i in range(n):
            path[k, i] = x[i]
    return path, steps
