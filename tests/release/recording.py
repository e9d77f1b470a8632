"""How a release's results, names and signatures are written down."""

import inspect
import json
import warnings

import numpy as np

import homvar


def outcome(call):
    """Return all that a call gives, in plain JSON; None if it is refused."""
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        try:
            result = call()
        except ValueError:
            return None
    found = {"to_dict": result.to_dict()}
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


def public_names(leaving_out):
    """Return the public names, with their members and, but for some, their parameters."""
    found = {}
    for module in (homvar, homvar.statistics, homvar.calibrators, homvar.datasets):
        for name in module.__all__:
            thing, entry = getattr(module, name), {}
            if inspect.isclass(thing) and not issubclass(thing, Warning):
                entry = members(thing)
            if callable(thing) and name not in ("HomvarWarning", *leaving_out):
                entry["()"] = parameters(thing)
            found[f"{module.__name__}.{name}"] = entry
    return found


def print_record(interface, calls):
    entries = {"interface": interface} | {name: outcome(call) for name, call in calls}
    lines = (
        f"{json.dumps(name)}:{json.dumps(entry, separators=(',', ':'))}"
        for name, entry in entries.items()
        if entry is not None
    )
    print("{\n" + ",\n".join(lines) + "\n}")
