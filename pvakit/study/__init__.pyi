from .names import find_study as find_study
from .study import Study as Study
