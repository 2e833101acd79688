"""A second, slow implementation of docs/method.md that shares no code with the package.

It holds dense rows × times arrays and takes every influence as a numerical derivative, so it
checks the package's closed forms instead of repeating them.
"""
