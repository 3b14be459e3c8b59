"""The works that a report may cite."""

from .document import Reference

REFERENCES = {
    "diekmann": Reference(
        "O. Diekmann, J. A. P. Heesterbeek and J. A. J. Metz",
        "On the definition and the computation of the basic reproduction ratio R0 in models for infectious diseases in"
        " heterogeneous populations",
        "Journal of Mathematical Biology 28 (1990), 365–382",
        "10.1007/BF00178324",
    ),
    "driessche": Reference(
        "P. van den Driessche and J. Watmough",
        "Reproduction numbers and sub-threshold endemic equilibria for compartmental models of disease transmission",
        "Mathematical Biosciences 180 (2002), 29–48",
        "10.1016/S0025-5564(02)00108-6",
    ),
    "wang": Reference(
        "W. Wang and X.-Q. Zhao",
        "Threshold dynamics for compartmental epidemic models in periodic environments",
        "Journal of Dynamics and Differential Equations 20 (2008), 699–717",
        "10.1007/s10884-008-9111-8",
    ),
    "chitnis": Reference(
        "N. Chitnis, J. M. Hyman and J. M. Cushing",
        "Determining important parameters in the spread of malaria through the sensitivity analysis of a mathematical"
        " model",
        "Bulletin of Mathematical Biology 70 (2008), 1272–1296",
        "10.1007/s11538-008-9299-0",
    ),
    "castillo": Reference(
        "C. Castillo-Chavez and B. Song",
        "Dynamical models of tuberculosis and their applications",
        "Mathematical Biosciences and Engineering 1 (2004), 361–404",
        "10.3934/mbe.2004.1.361",
    ),
    "keller": Reference(
        "H. B. Keller",
        "Numerical solution of bifurcation and nonlinear eigenvalue problems",
        "in P. H. Rabinowitz (ed.), Applications of Bifurcation Theory, Academic Press, 1977, 359–384",
    ),
    "kuznetsov": Reference(
        "Yu. A. Kuznetsov",
        "Elements of Applied Bifurcation Theory",
        "3rd edition, Springer, 2004",
        "10.1007/978-1-4757-3978-7",
    ),
    "sympy": Reference(
        "A. Meurer et al.",
        "SymPy: symbolic computing in Python",
        "PeerJ Computer Science 3 (2017), e103",
        "10.7717/peerj-cs.103",
    ),
}
