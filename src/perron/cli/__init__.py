"""The `perron` command: parse, call, print.

Modules here import NumPy, Numba and Arrow only inside commands, so that ``--help`` is instant.
"""
