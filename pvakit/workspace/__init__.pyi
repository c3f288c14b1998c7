from .init import init_workspace as init_workspace
from .refitting import Update as Update
from .refitting import refit as refit
from .updating import update as update
