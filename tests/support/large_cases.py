"""Large sparse models whose bifurcations are known in closed form."""

import numpy as np
from scipy import sparse

import bifurc


def laplacian(points, length=1.0):
    """Second differences at the inner points of an interval, with zero at its ends."""
    return sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(points, points)).tocsr() * (
        ((points + 1) / length) ** 2
    )


def modes(points, count, length=1.0):
    """The first eigenvalues of minus that matrix."""
    return (2 * (points + 1) / length * np.sin(np.pi * np.arange(1, count + 1) / (2 * points + 2))) ** 2


def bratu(side):
    """Δu + λ exp(u) = 0 on the unit square."""
    diffusion = sparse.kronsum(laplacian(side), laplacian(side), format="csr")
    return bifurc.Model.from_function(
        lambda u, lam: diffusion @ u + lam * np.exp(u),
        np.zeros(side * side),
        {"lam": 1.0},
        lambda u, lam: diffusion + sparse.diags_array(lam * np.exp(u)),
        vary={"lam": (0.5, 8)},
    )


A, DU, DV = 2.0, 0.008, 0.004


def brusselator(points, given="jacobian"):
    """On the unit interval, with the ends held at the uniform state (a, b/a)."""
    diffusion = laplacian(points)

    def f(state, b):
        u, v = state
        return [
            DU * (diffusion @ (u - A)) + A - (b + 1) * u + u * u * v,
            DV * (diffusion @ (v - b / A)) + b * u - u * u * v,
        ]

    def jacobian(state, b):
        (u, v), diag = state, sparse.diags_array
        return sparse.block_array(
            [
                [DU * diffusion + diag(2 * u * v - b - 1), diag(u * u)],
                [diag(b - 2 * u * v), DV * diffusion - diag(u * u)],
            ]
        )

    pattern = sparse.kron(np.ones((2, 2)), abs(diffusion))
    known = {"jacobian": {"jacobian": jacobian}, "sparsity": {"sparsity": pattern}, "nothing": {}}[given]
    return bifurc.Model.from_function(f, np.full((2, points), 1.5), {"b": 4.0}, vary={"b": (4, 6.5)}, **known)


def symbolic_brusselator(points):
    """The same, as expressions."""
    u = ["a", *(f"u{i}" for i in range(points)), "a"]
    v = ["b/a", *(f"v{i}" for i in range(points)), "b/a"]
    equations = {}
    for i in range(1, points + 1):
        equations[u[i]] = f"Du*({u[i - 1]} - 2*{u[i]} + {u[i + 1]})/h^2 + a - (b + 1)*{u[i]} + {u[i]}^2*{v[i]}"
        equations[v[i]] = f"Dv*({v[i - 1]} - 2*{v[i]} + {v[i + 1]})/h^2 + b*{u[i]} - {u[i]}^2*{v[i]}"
    parameters = {"a": A, "b": 4.0, "Du": DU, "Dv": DV, "h": 1 / (points + 1)}
    return bifurc.Model(equations, parameters, initial=dict.fromkeys(equations, 1.5), vary={"b": (4, 6.5)})


def brusselator_hopf(points):
    """The values of b below 6.5 at which the trace of a mode vanishes, and the periods there."""
    k = modes(points, 3)
    return 1 + A * A + (DU + DV) * k, 2 * np.pi / np.sqrt(A * A * (1 + A * A + (DU + DV) * k) - (A * A + DV * k) ** 2)


def ring_of_oscillators(cells, coupling):
    """z' = (p + i)z - |z|²z with diffusion. At p = 0 all cells start to turn together, with radius √p and period 2π."""
    equations = {}
    for own, other in ("xy", "yx"):
        for k in range(cells):
            moving = f"{own}{(k - 1) % cells} - 2*{own}{k} + {own}{(k + 1) % cells}"
            turning = f"{'-' if own == 'x' else '+'} {other}{k}"
            equations[f"{own}{k}"] = f"(p - x{k}^2 - y{k}^2)*{own}{k} {turning} + d*({moving})"
    return bifurc.Model(equations, {"p": 0.1, "d": coupling}, vary={"p": (-0.1, 0.2)})
