"""Studies with methods of their own. Each has its section, charts and commands in its folder."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["habitat", "viability"])
