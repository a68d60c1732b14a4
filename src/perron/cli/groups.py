"""Lets commands share groups of options, each declared once as a dataclass."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from typing import Any

from perron.errors import InputError


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _protect_input(path: str | None, output: str | None) -> None:
    if (
        path
        and output
        and all(map(os.path.isfile, (path, output)))
        and os.path.samefile(path, output)
    ):
        raise InputError(f"{output}: the output would replace the input; give it another name")


def with_option_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    own = _parameters(command)
    groups: dict[str, Any] = {
        each.name: each.annotation for each in own if dataclasses.is_dataclass(each.annotation)
    }
    shown = [each for each in own if each.name not in groups]
    for group in groups.values():
        shown += _parameters(group)
    shown.sort(key=lambda each: each.default is not each.empty)  # SOURCE comes first

    @functools.wraps(command)
    def expanded(**given: Any) -> Any:
        _protect_input(given.get("path"), given.get("output"))
        built = {
            name: group(
                **{field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        return command(**built, **given)

    keywords = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in shown]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in shown}
    return expanded
