"""Problems for AUTO-07p: the equations in Fortran, the constants, and a start."""
