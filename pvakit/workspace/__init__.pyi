from .init import init_workspace as init_workspace
from .refitting import refit as refit
from .saving import Update as Update
from .saving import undo_update as undo_update
from .updating import update as update
