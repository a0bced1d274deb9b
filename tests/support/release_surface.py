"""The flags and the routes that a program can call, and what a change breaks.

As a script it prints the flags and the routes of whichever eegscreen Python finds.
"""

import json
from enum import EnumType
from typing import Literal, get_args, get_origin


def flags(app):
    """For each command, each spelling of an option and each argument's place."""
    from typer.main import get_command

    def describe(command):
        found, place = {}, 0
        for parameter in command.params:
            names = [*parameter.opts, *parameter.secondary_opts]
            if parameter.param_type_name == "argument":
                place += 1
                names = [f"argument {place}"]
            takes = {
                "required": parameter.required,
                "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
                "default": None if parameter.default is None else str(parameter.default),
                "choices": _choices(parameter.type_descriptor.annotation),
                "min": parameter.min,
                "max": parameter.max,
            }
            found |= dict.fromkeys(names, takes)
        return found

    top = get_command(app)
    return {"eegscreen": describe(top)} | {n: describe(c) for n, c in top.commands.items()}


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return [str(member.value) for member in annotation]
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def routes(app):
    """For each route, the parameters of its address and the fields of its body."""
    schema = app.openapi()

    def describe(operation):
        found = {p["name"]: p["required"] for p in operation.get("parameters", ())}
        for content in operation.get("requestBody", {}).get("content", {}).values():
            name = content["schema"].get("$ref", "").rpartition("/")[2]
            body = schema["components"]["schemas"].get(name, {})
            found |= {key: key in body.get("required", ()) for key in body.get("properties", ())}
        return {name: {"required": required} for name, required in found.items()}

    return {
        f"{method.upper()} {path}": describe(operation)
        for path, methods in schema["paths"].items()
        for method, operation in methods.items()
    }


def broken_calls(old, new):
    """Compares two results of `flags`, or two of `routes`."""
    broken = [f"{call} is gone" for call in old if call not in new]
    for call in old.keys() & new.keys():
        before, after = old[call], new[call]
        broken += [f"{call}: {name} is gone" for name in before if name not in after]
        for name, takes in after.items():
            if takes["required"] and not before.get(name, {}).get("required"):
                broken.append(f"{call}: {name} is now required")
            elif name in before:
                broken += [f"{call}: {name} {how}" for how in _narrowed(before[name], takes)]
    return sorted(broken)


def _narrowed(old, new):
    if "values" not in old:
        return
    if new["values"] not in (old["values"], -1):
        yield "takes another number of values"
    if old["default"] not in (None, new["default"]):
        yield "has another default"
    if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
        yield "has fewer choices"
    for end, sign in (("min", 1), ("max", -1)):
        if new[end] is not None and (old[end] is None or sign * new[end] > sign * old[end]):
            yield f"has a tighter {end}"


def surface():
    from eegscreen.cli import app
    from eegscreen.web.app import create_app

    return {"flags": flags(app), "routes": routes(create_app(None))}


if __name__ == "__main__":
    print(json.dumps(surface()))
