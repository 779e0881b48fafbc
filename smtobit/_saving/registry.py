"""The lasting names of the classes that are saved, and their fields in earlier versions.

A change to the fields of such a class needs an ``upgrade_from`` the last released ``VERSION``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

VERSION = 8
UPGRADE = "Upgrade smtobit to the newer release that wrote it."

Tree: TypeAlias = Any  # None, a number, text, or a tuple that starts with its kind
Fields: TypeAlias = dict[str, Any]
Upgrade: TypeAlias = Callable[[Fields], Fields]
Class = TypeVar("Class", bound=type)

CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}
_UPGRADES: dict[tuple[int, type], Upgrade] = {}


def saved_as(name: str) -> Callable[[Class], Class]:
    """Give a lasting name to a dataclass, or to a class with ``_state`` and ``_from_state``."""

    def register(cls: Class) -> Class:
        CLASSES[name], _NAMES[cls] = cls, name
        return cls

    return register


def saved_name(value: object) -> str | None:
    return next((_NAMES[cls] for cls in type(value).__mro__ if cls in _NAMES), None)


def upgrade_from(version: int, *classes: type) -> Callable[[Upgrade], Upgrade]:
    """Register a function from these classes' fields in one version to those in the next."""

    def register(upgrade: Upgrade) -> Upgrade:
        for cls in classes:
            _UPGRADES[version, cls] = upgrade
        return upgrade

    return register


def upgraded(cls: type, fields: Fields, version: int) -> Fields:
    for old in range(version, VERSION):
        if (old, cls) in _UPGRADES:
            fields = _UPGRADES[old, cls](fields)
    return fields
