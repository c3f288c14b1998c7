"""JupyterLab as the place to work: the start page, and the extension that shows sentences."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
