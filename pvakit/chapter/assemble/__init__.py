"""Gather the notebooks' results into fragments, tables and the ``_output`` folder."""
