from ._elsewhere import load_study as load_study
from ._elsewhere import validate_study as validate_study
from .finding import find_study as find_study
from .study import Study as Study
