"""Salmon harvest risk assessment, from validated data to a draft chapter."""

import importlib
import sys

import lazy_loader

from pvakit.compat.addresses import OldModules

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.insert(0, OldModules())  # before any empty folder that an upgrade left behind

if "ipykernel" in sys.modules:
    importlib.import_module("pvakit.notebook.kernel").attach()
