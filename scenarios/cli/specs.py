"""The command line's one notation for things with parameters: `name:value,key=value`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}


def split(spec: str) -> tuple[str, list[str], dict[str, str]]:
    """The name, the plain values and the named ones, all still text."""
    from netsim import InputError

    name, _, rest = spec.partition(":")
    values: list[str] = []
    named: dict[str, str] = {}
    for item in filter(None, map(str.strip, rest.split(","))):
        key, is_named, value = item.partition("=")
        key = key.strip().replace("-", "_")
        if key in named or (named and not is_named):
            raise InputError(f"Cannot read {spec!r}. Write name:value,key=value, with each key once and last.")
        if is_named:
            named[key] = value.strip()
        else:
            values.append(item)
    return name.strip().lower(), values, named


def value_of(text: Any) -> Any:
    """A number, a truth value, a list of them joined by /, or else the text itself."""
    if not isinstance(text, str):
        return text
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    items = [value_of(item) for item in text.split("/")] if "/" in text else [text]
    return _WORDS.get(text.lower(), text) if any(isinstance(item, str) for item in items) else items


def call(maker: Callable[..., Any], spec: str, values: list[Any], named: Mapping[str, Any]) -> Any:
    """Call `maker` with a spec's values, naming its parameters if they do not fit."""
    from netsim.errors import InputError, one_of

    signature = inspect.signature(maker)
    for key in named:
        one_of(f"parameter in {spec!r}:", key, signature.parameters)
    try:
        bound = signature.bind(*map(value_of, values), **{key: value_of(text) for key, text in named.items()})
    except TypeError as error:
        raise InputError(
            f"Cannot read {spec!r}: {error}. It takes: {', '.join(signature.parameters) or 'none'}."
        ) from None
    for key, value in bound.arguments.items():
        if isinstance(signature.parameters[key].default, bool) and value not in (True, False):
            raise InputError(f"In {spec!r}, {key} must be true or false.")
    return maker(*bound.args, **bound.kwargs)


def build(kind: str, spec: str, makers: Mapping[str, Callable[..., Any]]) -> Any:
    from netsim.errors import one_of

    name, values, named = split(spec)
    return call(makers[one_of(kind, name, makers)], spec, values, named)
