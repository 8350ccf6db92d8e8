"""Tuned loops that stand in for NumPy code in the compiled engine. They are tested against it.

A class names its stand-in as `kernel = "module:Class"`, whose functions then take the place of its methods of the same
names. Its subclasses do not inherit that. Nothing here is imported until it is to be compiled.
"""
