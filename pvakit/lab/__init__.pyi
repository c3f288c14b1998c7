from .start import Start as Start
