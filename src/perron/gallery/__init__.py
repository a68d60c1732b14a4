"""Random graphs, and link farms.

Each random graph takes `rng`, a seed or a NumPy generator. The same seed gives the same graph.
"""

from perron.gallery.farm import link_farm
from perron.gallery.random_graphs import erdos_renyi, ishii_tempo, power_law, small_world
from perron.gallery.rmat import rmat

__all__ = ["erdos_renyi", "ishii_tempo", "link_farm", "power_law", "rmat", "small_world"]
