"""Only released names that have moved. `vitara/moved.py` says where."""

from vitara import moved

__getattr__ = moved.serve_from(__name__)
