"""The public API as plain facts: what each name accepts, and what it requires.

Run as a script on a release, this prints the snapshot that tests/data keeps.
"""

import dis
import importlib
import inspect
import json
import typing

import typer.main
from pydantic import BaseModel

from wdnopt_core import Study
from wdnopt_core.cli.app import app
from wdnopt_core.registry import installed

PLAIN = (bool, int, float, str, type(None))


def surface():
    entries = [each for each in installed().entries if each.package.startswith("wdnopt")]
    plugins = sorted({entry.component.__module__.partition(".")[0] for entry in entries})
    facts = [*keys("spec", Study), *commands()]
    for module in ["wdnopt_core", "wdnopt_core.testing", *plugins]:
        facts += names(importlib.import_module(module))
    for entry in entries:
        facts += keys(f"{entry.component.kind} {entry.component.name}", entry.component)
    return {
        owner: {"accepts": sorted(set(accepts)), "requires": sorted(requires)}
        for owner, accepts, requires in facts
    }


def names(module):
    public = getattr(module, "__all__", [])
    yield module.__name__, public, []
    for name in public:
        value, owner = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.isfunction(value):
            yield signature(f"{owner}()", value)
        elif inspect.isclass(value) and is_ours(value):
            yield from members(owner, value)
        elif typing.get_origin(value) is typing.Literal:
            yield owner, map(repr, typing.get_args(value)), []


def is_ours(cls):
    return cls.__module__.startswith("wdnopt_")


def members(owner, cls):
    """A subclass must define the abstract methods, so those are what a class requires."""
    found = set()
    for base in filter(is_ours, cls.__mro__):
        found |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(init := vars(base).get("__init__")):
            found |= {op.argval for op in dis.get_instructions(init) if op.opname == "STORE_ATTR"}
    public = sorted(name for name in found if not name.startswith(("_", "model_")))
    yield owner, public, getattr(cls, "__abstractmethods__", [])
    if issubclass(cls, BaseModel):
        yield from keys(f"{owner}()", cls, nested=False)
    elif inspect.isfunction(cls.__init__) and not getattr(cls, "_is_protocol", False):
        yield signature(f"{owner}()", cls.__init__)
    for name in public:
        method = inspect.getattr_static(cls, name, None)
        if inspect.isfunction(function := getattr(method, "__func__", method)):
            yield signature(f"{owner}.{name}()", function)


def signature(owner, function):
    accepts, requires = [], []
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            accepts.append("*" if each.kind == each.VAR_POSITIONAL else "**")
            continue
        accepts += [name] if each.kind == each.KEYWORD_ONLY else [name, f"{name} at {place}"]
        if each.default is each.empty:
            requires.append(name)
        elif isinstance(each.default, PLAIN):
            accepts.append(f"{name}={each.default!r}")
    return owner, accepts, requires


def keys(owner, model, *, nested=True):
    """With their plain defaults, the words that they take, and the keys under them."""
    accepts, requires = [], []
    for name, field in model.model_fields.items():
        key = field.alias or name
        accepts.append(key)
        if field.is_required():
            requires.append(key)
        elif isinstance(field.default, PLAIN) and field.default is not None:
            accepts.append(f"{key}={field.default!r}")
        for part in parts(field.annotation):
            if isinstance(part, str):
                accepts.append(f"{key}: {part}")
            elif nested and inspect.isclass(part) and issubclass(part, BaseModel):
                yield from keys(f"{owner}.{key}", part) if part.model_fields else ()
    yield owner, accepts, requires


def parts(annotation):
    yield annotation
    arguments = typing.get_args(annotation)
    for each in arguments[:1] if typing.get_origin(annotation) is typing.Annotated else arguments:
        yield from parts(each)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        written = {each: f"argument {place}" for place, each in enumerate(arguments)}
        written |= {each: each.opts[0] for each in options}
        flags = [flag for each in options for flag in (*each.opts, *each.secondary_opts)]
        required = [text for each, text in written.items() if each.required]
        yield f"wdnopt {name}", [*written.values(), *flags], required


if __name__ == "__main__":
    lines = (f"{json.dumps(owner)}: {json.dumps(facts)}" for owner, facts in surface().items())
    print("{\n" + ",\n".join(sorted(lines)) + "\n}")
