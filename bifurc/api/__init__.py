"""The public functions, and the results that can draw and save themselves."""

from ..model.model import Model
from ..prose.typeset import model_latex

# A notebook shows a model as its equations. This is added here because model/ knows nothing of prose/.
Model._repr_latex_ = model_latex  # type: ignore[attr-defined]
