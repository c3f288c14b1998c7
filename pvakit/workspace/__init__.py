"""Lay out a workspace, with the bundled studies or a new one from the user's table."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
