"""Life distributions behind one interface, their solver, and the table of fits."""

from lifeframe.models import families, rework
from lifeframe.models.location_scale import LocationScale
from lifeframe.models.model import FAMILIES, Model, Parameter

__all__ = ["FAMILIES", "LocationScale", "Model", "Parameter", "families", "rework"]
