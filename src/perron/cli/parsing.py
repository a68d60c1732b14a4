"""From a command's signature to its options, its help and its call.

A parameter is annotated with an `Option` or an `Argument`, or is a dataclass of such fields,
which commands can share. The parser is optparse, which loads in a millisecond or two and, unlike
argparse, takes values that start with a dash, as labels may.
"""

from __future__ import annotations

import dataclasses
import inspect
import optparse
import os
import typing
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from perron.cli.terminal import say
from perron.errors import InputError
from perron.runtime.checks import did_you_mean

_OWN_TOPIC = "Options"
_KINDS: dict[type, tuple[str, str]] = {int: ("N", "a whole number"), float: ("X", "a number")}


class Option:
    """A flag: by default the parameter's name. ``--yes/--no`` names both sides of a choice."""

    def __init__(
        self, *flags: str, help: str, metavar: str = "", topic: str = "", secret: bool = False
    ) -> None:
        self.flags, self.help, self.metavar, self.topic = flags, help, metavar, topic
        self.secret = secret


class Argument(Option):
    """A word that is known by its position.

    Where another list of words could follow, a list takes only those that it `accepts`, given
    the word and the command's first.
    """

    def __init__(
        self, *, help: str, metavar: str, accepts: Callable[[str, str], bool] | None = None
    ) -> None:
        super().__init__(help=help, metavar=metavar)
        self.accepts = accepts


class Parameter(NamedTuple):
    """One thing that a user can say to a command."""

    name: str
    flags: tuple[str, ...]
    """Empty for an argument."""
    kind: type
    repeats: bool
    default: Any
    metavar: str
    help: str
    topic: str
    accepts: Callable[[str, str], bool] | None
    secret: bool


def _declared(owner: Callable[..., Any]) -> Iterator[tuple[str, Any, Any]]:
    if dataclasses.is_dataclass(owner):
        return ((each.name, each.type, each.default) for each in dataclasses.fields(owner))
    parameters = inspect.signature(owner).parameters.values()
    return ((each.name, each.annotation, each.default) for each in parameters)


def parameters_of(owner: Callable[..., Any]) -> list[Parameter]:
    """List the parameters of a command: those of its groups first, and then its own."""
    shared, own = [], []
    for name, annotation, default in _declared(owner):
        if dataclasses.is_dataclass(annotation):
            shared += parameters_of(annotation)  # type: ignore[arg-type]
            continue
        kind, option = typing.get_args(annotation)
        kind = (typing.get_args(kind) or [kind])[0]  # less "| None"
        repeats = typing.get_origin(kind) is list
        kind = typing.get_args(kind)[0] if repeats else kind
        flags = tuple("/".join(option.flags or [f"--{name.replace('_', '-')}"]).split("/"))
        flags = () if isinstance(option, Argument) else flags
        metavar = option.metavar or _KINDS.get(kind, ["TEXT"])[0]
        topic = option.topic or getattr(owner, "topic", _OWN_TOPIC)
        own.append(
            Parameter(
                name,
                flags,
                kind,
                repeats,
                default,
                metavar,
                option.help,
                topic,
                getattr(option, "accepts", None),
                option.secret,
            )
        )
    return shared + own


class _Parser(optparse.OptionParser):
    def error(self, msg: str) -> NoReturn:
        raise InputError(msg)

    def _match_long_opt(self, opt: str) -> str:
        """Take no abbreviation, which a later flag could make ambiguous."""
        if not self.has_option(opt):
            self.error(f"no such option: {opt}{did_you_mean(opt, self._long_opt)}")
        return opt


def call(command: Callable[..., object], words: Sequence[str], title: str) -> None:
    """Run a command with the words that follow its `title`, or print its help."""
    parameters, parser = parameters_of(command), _Parser(add_help_option=False)
    parser.add_option("-h", "--help", action="store_true")
    for each in filter(lambda each: each.flags, parameters):
        if each.kind is not bool:
            parser.add_option(*each.flags, dest=each.name, action="append")
        else:
            for flag, value in zip(each.flags, (True, False), strict=False):
                parser.add_option(flag, dest=each.name, action="append_const", const=value)
    found, positional = parser.parse_args(list(words))
    if found.help:
        print(help_of(command, title))
        return
    given: dict[str, Any] = {}
    for each in parameters:
        values = getattr(found, each.name, None)
        if not each.flags:
            later = [other for other in parameters[parameters.index(each) + 1 :] if not other.flags]
            count = (
                max(len(positional) - sum(not other.repeats for other in later), 0)
                if each.repeats
                else 1
            )
            if each.accepts and any(other.repeats for other in later):
                count = next(
                    (at for at in range(count) if not each.accepts(positional[at], given["path"])),
                    count,
                )
            values, positional = positional[:count], positional[count:]
            if not values and not each.repeats:
                raise InputError(f"{each.metavar} is missing; see {title} --help")
        values = [_converted(each, value) for value in values or ()]
        if not each.repeats and each.metavar == "FILE" and len(set(values)) > 1:
            say(f"{each.flags[0]} takes one file, so only the last counts: {values[-1]}")
        given[each.name] = each.default if not values else values if each.repeats else values[-1]
    if positional:
        if secrets := [each.flags[0] for each in parameters if each.secret and given[each.name]]:
            raise InputError(
                "there is an argument too many, not shown in case it is secret; put quotes around "
                f"the value of {' and '.join(secrets)}"
            )
        raise InputError(f"unexpected argument {positional[0]!r}; see {title} --help")
    if "path" in given:
        protect_input([given["path"], *(given["more_paths"] or [])], given.get("output"))
    _filled(command, given)


def _converted(parameter: Parameter, value: Any) -> Any:
    try:
        return parameter.kind(value)
    except ValueError:
        wanted = _KINDS[parameter.kind][1]
        raise InputError(f"{parameter.flags[0]} takes {wanted}, not {value!r}") from None


def _filled(owner: Callable[..., Any], given: dict[str, Any]) -> Any:
    return owner(
        **{
            name: _filled(kind, given) if dataclasses.is_dataclass(kind) else given[name]  # type: ignore[arg-type]
            for name, kind, _ in _declared(owner)
        }
    )


def protect_input(paths: list[str], output: str | None) -> None:
    """Refuse an output that is one of the files of the graph."""
    if output is None or not os.path.isfile(output):
        return
    from perron.formats.parts import find_parts

    with suppress(InputError):  # reading will name the fault
        paths = find_parts([*paths]) or paths
    if any(os.path.isfile(path) and os.path.samefile(path, output) for path in paths):
        raise InputError(f"{output}: the output would replace the input; give it another name")


def help_of(command: Callable[..., object], title: str) -> str:
    """Describe a command, with its options by topic and its own first."""
    parameters = parameters_of(command)
    arguments = [each for each in parameters if not each.flags]
    names = (f"[{each.metavar}...]" if each.repeats else each.metavar for each in arguments)
    topics = {"Arguments": [(each.metavar, each.help) for each in arguments], _OWN_TOPIC: []}
    own_topics = {
        option.topic
        for _, kind, _ in _declared(command)
        for option in getattr(kind, "__metadata__", ())
    }
    for each in sorted(parameters, key=lambda each: each.topic not in own_topics):
        if each.flags:
            flags = ", ".join(sorted(each.flags, key=len))
            default = "" if each.default in (None, False) else f" By default {each.default}."
            row = flags if each.kind is bool else f"{flags} {each.metavar}", each.help + default
            topics.setdefault(each.topic, []).append(row)
    usage = f"Usage: {title} {' '.join(names)} [OPTIONS]"
    return "\n\n".join([usage, inspect.getdoc(command) or "", sections(topics)])


def sections(topics: dict[str, list[tuple[str, str]]]) -> str:
    """Lay out names and their meanings under headings, to the width of the terminal."""
    import shutil
    import textwrap

    width = min(max(shutil.get_terminal_size().columns, 60), 100)
    margin = 4 + min(max(len(name) for rows in topics.values() for name, _ in rows), 26)
    lines = []
    for topic, rows in topics.items():
        lines += ["", f"{topic}:"] if rows else []
        for name, meaning in rows:
            first, *rest = textwrap.wrap(meaning, width - margin, break_on_hyphens=False)
            gap = " " * (margin - 2 - len(name)) if len(name) <= margin - 4 else "\n" + " " * margin
            lines += [f"  {name}{gap}{first}", *(" " * margin + line for line in rest)]
    return "\n".join(lines[1:])
