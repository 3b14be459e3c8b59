"""With deaths from malaria the bifurcation is backward: endemic states reach down to R0 = 0.8155."""

from pathlib import Path

import bifurc

bifurc.diagram("malaria_mortality").save(Path(__file__).with_suffix(".png"), x="R0")
