"""Command-line options made from a function's keyword arguments."""

import re
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, getdoc, signature
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import typer

from rands_asktell import Percent, Statistic

from . import parsing

_FLAGS = {"subject_to": "--at-most or --at-least", "goals": "--goal"}


def keywords(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The keyword-only parameters of a function or class, with their types resolved."""
    hints = get_type_hints(function.__init__ if isinstance(function, type) else function)  # type: ignore[misc]
    return {
        name: parameter.replace(annotation=_without_none(hints[name]))
        for name, parameter in signature(function).parameters.items()
        if parameter.kind is Parameter.KEYWORD_ONLY
    }


def _without_none(hint: Any) -> Any:
    """The first of a union's types, or Percent if it may be one."""
    if get_origin(hint) in (Union, UnionType):
        return (
            Percent
            if Percent in get_args(hint)
            else next(member for member in get_args(hint) if member is not NoneType)
        )
    return hint


def described(function: Callable[..., Any], name: str) -> str:
    """What the Args section of a docstring, or of a base class's, says about an argument."""
    for owner in getattr(function, "__mro__", [function]):
        if found := re.search(rf"^    {name}: (.*(?:\n     +.*)*)", getdoc(owner) or "", re.MULTILINE):
            return " ".join(found[1].split()).replace("`", "")
    return ""


def flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def option(parameter: Parameter, help_text: str, hidden: bool = False) -> Parameter:
    """The parameter as an option whose default, None, means "not given"."""
    kind, name = parameter.annotation, flag(parameter.name)
    if kind is bool:
        name += f"/--no-{name[2:]}"
    elif kind is Statistic:
        help_text += f" One of {parsing.STATISTICS}."
    shown_as = kind if kind in (bool, int, float) else str
    option = typer.Option(name, help=help_text.strip(), show_default=False, hidden=hidden)
    annotation = Annotated[shown_as | None, option]  # type: ignore[valid-type]
    return parameter.replace(annotation=annotation, default=None)


def converted(parameter: Parameter, value: Any) -> Any:
    """An option's value as the argument that it stands for."""
    kind = parameter.annotation
    if kind is Statistic:
        return parsing.statistic(value)
    if parameter.name == "assume":
        return parsing.assumption(value)
    if parameter.name == "subject_to":
        return value
    if parameter.name == "metric":
        return parsing.metric(value)
    if parameter.name == "metrics":
        return list(map(parsing.metric, parsing.items(value)))
    if get_origin(kind) is Mapping or (parameter.name == "precision" and "=" in value):
        option = flag(parameter.name)
        found = parsing.pairs(value, option, "wait=min,profit=max" if parameter.name == "goals" else "wait=1,profit=5%")
        return (
            found if parameter.name == "goals" else {name: parsing.amount(text, option) for name, text in found.items()}
        )
    if kind is Percent:
        return parsing.amount(value, flag(parameter.name))
    if kind is float and isinstance(value, str):  # The same option takes a Percent for other procedures.
        return parsing.number(value, flag(parameter.name))
    if kind in (bool, int, float, str) or get_origin(kind) is Literal:
        return value
    return [parsing.number(item, flag(parameter.name)) for item in value.split(",")]


def add_options(command: Callable[..., None], options: Iterable[Parameter], before: str | None = None) -> None:
    """Show typer `options` in place of the command's ``**keywords``, and `before` one of its own."""
    own = signature(command)
    fixed = [parameter for parameter in own.parameters.values() if parameter.kind is not Parameter.VAR_KEYWORD]
    at = next((place for place, parameter in enumerate(fixed) if parameter.name == before), len(fixed))
    parameters = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in (*fixed[:at], *options, *fixed[at:])]
    command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
