from .comparison import diff_builds as diff_builds
from .report import BuildDiff as BuildDiff
