"""How a release's results, names and signatures are written down.

``python -m tests.release.recording > tests/release/record.json`` records whichever homvar
is imported. The record in this folder is that of release 0.6.0, at commit 936770c.
"""

import inspect
import json
import warnings

import numpy as np

import homvar

from . import calls_on_designs, calls_on_groups, calls_on_models


def calls():
    """Return a function of no arguments for each call, by the call's name."""
    modules = calls_on_groups, calls_on_designs, calls_on_models
    named = [pair for module in modules for some in module.SETS for pair in some()]
    assert len(dict(named)) == len(named), "two calls have one name"
    return dict(named)


def outcome(call):
    """Return all that a call gives, in plain JSON; None if it is refused."""
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        try:
            result = call()
        except ValueError:
            return None
    found = {"type": type(result).__name__, "to_dict": result.to_dict()}
    if isinstance(result, homvar.TestResult) and not np.ndim(result.pvalue):
        if (null := result.null_distribution) is not None:
            found["null"] = [*null[:2], *null[-2:]]
        for method in ("critical_value", "confidence_interval", "contrast_box"):
            try:
                found[method] = np.ravel(getattr(result, method)()).tolist()
            except ValueError:
                continue
    return json.loads(json.dumps(found), parse_float=lambda x: float(f"{float(x):.11g}"))


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """Return the public members of a class, each method with its parameters."""
    names = [name for name in dir(thing) if not name.startswith("_")]
    return {
        name: parameters(member) if inspect.isfunction(member) else None
        for name, member in ((name, getattr(thing, name)) for name in names)
    }


def interface():
    """Return the public names and their members. Only homvar itself makes results."""
    found = {}
    for module in (homvar, homvar.statistics, homvar.calibrators, homvar.datasets):
        for name in module.__all__:
            thing, entry = getattr(module, name), {}
            if thing is not homvar.HomvarWarning and callable(thing):
                entry = members(thing) if inspect.isclass(thing) else {}
                if not thing.__module__.startswith("homvar._results"):
                    entry["()"] = parameters(thing)
            found[f"{module.__name__}.{name}"] = entry
    return found


def print_record():
    entries = {name: outcome(call) for name, call in calls().items()}
    lines = (
        f"{json.dumps(name)}:{json.dumps(entry, separators=(',', ':'))}"
        for name, entry in ({"interface": interface()} | entries).items()
        if entry is not None
    )
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    print_record()
