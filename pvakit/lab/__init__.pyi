from .explorer import Explorer as Explorer
from .start import Start as Start
