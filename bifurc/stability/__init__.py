"""What decides stability, behind one interface: eigenvalues, multipliers, or the rightmost of many."""
