"""Amendment 13 for Oregon coast coho: its rule, habitat capacity and the reach-level life cycle."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
