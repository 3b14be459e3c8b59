"""The methods by which a start seeks an equilibrium, and the limits that the dense and the sparse search share."""

NEWTON, LOGARITHMIC, TRANSIENT, ROAMING = range(4)
CONVERGED = 1e-9  # scaled length of the last step
RESIDUAL = 1e-9  # of each equation, beside the size of its terms
LONGEST = 1.5  # a step, in sizes of the states
MOST_FALL, MOST_RISE = 3.0, 2.0  # of a logarithm in one step
EXTINCT = 1e-14  # of its size: a state in logarithms that falls below this is heading for zero, where others look
DYING = 1e-13  # a scaled step of an absent state that is rounding error
# A roaming start that overshoots takes shorter steps. That keeps it in the hollow of f that surrounds a small loop.
SHRINK, GROW = 0.4, 1.3
REGULARIZATION, TINY_RATE = 1e-13, 1e-280  # keep a singular Jacobian solvable: beside a row's terms, and without any
