"""The exceptions that Perron raises on purpose."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any


class PerronError(Exception):
    """Base class of Perron's errors."""


class InputError(PerronError, ValueError):
    """A graph, a file or an option cannot be used. The message names the cause."""


class ConvergenceError(PerronError):
    """A method stopped short of its tolerance.

    Attributes
    ----------
    ranking
        The best result reached, with the error bound that it does meet.
    """

    def __init__(self, message: str, ranking: Any = None) -> None:
        super().__init__(message)
        self.ranking = ranking


class MissingExtraError(PerronError, ImportError):
    """A feature needs a package that is not installed."""


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        packages = " ".join(f'"{package}"' for package in _packages_of(extra) or [name])
        raise MissingExtraError(f"{purpose} needs {name}: pip install {packages}") from error


def _packages_of(extra: str) -> list[str]:
    """List what an extra brings in. Perron is on no registry, so pip cannot be asked for it."""
    from importlib import metadata

    try:
        lines = metadata.requires("perron") or []
    except metadata.PackageNotFoundError:
        return []
    packages = []
    for package, _, condition in (line.partition("; ") for line in lines):
        if condition == f'extra == "{extra}"' and package.startswith("perron["):
            packages += [each for other in package[7:-1].split(",") for each in _packages_of(other)]
        elif condition == f'extra == "{extra}"':
            packages.append(package)
    return packages


class InputWarning(UserWarning):
    """An input could mean more than one graph. The message names the one that was chosen."""
