"""The compiled engine: the same rules and handlers, through Numba.

`units` splits a run into functions that are compiled and cached one by one, and that call each other
through addresses kept in the world. A new protocol thus compiles only its own handlers. `units`, `cache`
and `loop` do not import Numba, so asking what is cached costs nothing.
"""
