"""Turn a study folder's Markdown into HTML, Word and PDF, with Quarto or with Pandoc.

Nothing here imports pandas or Altair, so that a prose edit rebuilds quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
