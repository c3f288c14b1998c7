"""Questions put to the model and to the record of past fishing. Answers are tidy DataFrames."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
