"""Pictures of results."""

from ..folders import house_matplotlib

house_matplotlib()  # before any module of this package imports it
