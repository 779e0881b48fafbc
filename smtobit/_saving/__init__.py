"""The format of saved results: a version, and a tree of built-in values.

Nothing in the tree names a module of this package or holds a numpy or pandas object, so a file
outlives changes to all three. Saved files call ``smtobit._saving.restore``, which must never move.
"""

from .files import Saved, load, restore
from .registry import Fields, saved_as, upgrade_from

__all__ = ["Fields", "Saved", "load", "restore", "saved_as", "upgrade_from"]
