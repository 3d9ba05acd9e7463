"""The names, arguments and flags that users' programs depend on.

`public_interface.txt` has one line for each. Add lines as the interface grows. Changing or removing
one breaks the promise that a program keeps working in every later release.
"""

import inspect
from pathlib import Path

import typer
import xarray as xr

import xtobias
from xtobias.cli import app
from xtobias.methods.jobs.status import Status

PINNED = Path(__file__).with_name("public_interface.txt")


def callables():
    accessor = xr.Dataset().tobias
    for prefix, owner in (("Dataset.tobias", accessor), ("Dataset.tobias.plot", accessor.plot)):
        for name in dir(owner):
            if not name.startswith("_") and callable(member := getattr(owner, name)):
                yield f"{prefix}.{name}", member
    for module in (xtobias, xtobias.kernels, xtobias.tutorial):
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                yield f"{module.__name__}.{name}", member


def arguments(member):
    if inspect.isclass(member) and issubclass(member, Warning):
        return
    for position, p in enumerate(inspect.signature(member).parameters.values()):
        place = "keyword" if p.kind is p.KEYWORD_ONLY else f"position {position}"
        yield f"{p.name}{'' if p.default is p.empty else f'={p.default!r}'}, {place}"


def interface():
    yield from (f"xtobias.{name}" for name in xtobias.__all__)
    for name, member in callables():
        yield name
        yield from (f"{name}({argument})" for argument in arguments(member))
    main = typer.main.get_command(app)
    for name, command in {"": main, **main.commands}.items():
        for p in command.params:
            for flag in (*p.opts, *p.secondary_opts):
                default = "" if p.default is None else f" [{p.default}]"
                yield " ".join(f"$ xtobias {name} {flag}{default}".split())
    yield from (f"status {flag.name.lower()} = {flag.value}" for flag in Status)


def test_nothing_released_has_changed():
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface())) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(interface()) - set(PINNED.read_text().splitlines())) == []


def test_every_argument_is_documented():
    undocumented = [
        (name, argument)
        for name, member in callables()
        if not inspect.isclass(member)
        for argument in inspect.signature(member).parameters
        if argument not in inspect.getdoc(member)
    ]
    assert undocumented == []
