"""The methods by which a start seeks an equilibrium, and the limits that the dense and the sparse search share."""

NEWTON, LOGARITHMIC, TRANSIENT, ROAMING = range(4)
CONVERGED = 1e-9  # scaled length of the last step
RESIDUAL = 1e-9  # of each equation, beside the size of its terms
LONGEST = 1.5  # a step, in sizes of the states
