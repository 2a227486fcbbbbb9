"""The paper's three real networks, and Zachary's karate club. `io/networks.py` credits them."""

from cmm_research.io.networks import NAMES, Dataset, load

__all__ = ["NAMES", "Dataset", "load"]
