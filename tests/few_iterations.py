"""Run at the start of each nbval kernel: hold every simulation to one block of iterations."""


def _hold_iterations():
    from pvakit.model import BLOCK, Settings

    check = Settings.__post_init__

    def held(settings):
        check(settings)
        object.__setattr__(settings, "iterations", min(settings.iterations, BLOCK))

    Settings.__post_init__ = held


_hold_iterations()
