"""The documented Python API of a tree, and what a change to it breaks."""

import griffe

SOURCES = {"eegscreen": "host", "eegscreen_codegen": "codegen"}
# Public as a whole, as docs/commands.md says. So is what a package's `__all__` lists.
MODULES = (
    "scoring",
    "results",
    "explain",
    "frontend",
    "errors",
    "simulator.replay",
    "kit.collection",
    "kit.dataset",
    "reporting.report",
)


def load_api(tree, package):
    loader = griffe.GriffeLoader(search_paths=[tree / SOURCES[package]], allow_inspection=False)
    api = loader.load(package)
    loader.resolve_aliases(external=False)
    return api


def documented(module):
    """Each public name under a module, as (its module, the name)."""
    if module.path == "eegscreen.cli":
        yield module, "main"  # Typer calls the rest, so the flags are compared instead
        return
    if module.path.partition(".")[2] in MODULES or (module.is_init_module and module.exports):
        for name, member in module.members.items():
            if member.is_public and (member.is_alias or not member.is_module):
                yield module, name
    for member in module.members.values():
        if not member.is_alias and member.is_module:
            yield from documented(member)


def broken_api(old, new):
    """A constant may take another value, as when a wording or a wrong figure is corrected."""
    broken, compared = set(), set()

    def compare(path, before, after):
        before, after = followed(before), followed(after)
        if before.is_alias or after.is_alias or before.path in compared:
            return
        compared.add(before.path)
        for found in griffe.find_breaking_changes(_alone(before), _alone(after, before.name)):
            if found.kind != griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE:
                broken.add(f"{path}: {found.explain(griffe.ExplanationStyle.MARKDOWN)}")
        # A program also uses the fields of what it is handed, wherever their class is kept.
        now = _classes_named_by(after)
        for name, handed in _classes_named_by(before).items():
            if name in now:
                compare(handed.path, handed, now[name])

    for module, name in documented(old):
        path = f"{module.path}.{name}"
        try:
            compare(path, module.members[name], new.modules_collection[path])
        except KeyError:
            broken.add(f"{path} was removed")
    return sorted(broken)


def followed(member):
    """What an imported name stands for, unless that is outside the package."""
    try:
        return member.final_target if member.is_alias else member
    except griffe.AliasResolutionError:
        return member


def _alone(member, name=None):
    """A module that holds only this, since griffe compares the members of two things."""
    module = griffe.Module("alone")
    module.members[name or member.name] = member
    member.public = True
    return module


def _classes_named_by(member):
    """The package's own classes in the annotations of a function, a constant or a class."""
    parts = member.all_members.values() if member.is_class else [member]
    annotations = []
    for part in (followed(part) for part in parts if not part.name.startswith("_")):
        if not part.is_alias and part.is_function:
            annotations += [part.returns, *(given.annotation for given in part.parameters)]
        elif not part.is_alias and part.is_attribute:
            annotations.append(part.annotation)
    found = {}
    for annotation in (a for a in annotations if isinstance(a, griffe.Expr)):
        for word in (w for w in annotation.iterate(flat=True) if isinstance(w, griffe.ExprName)):
            try:
                named = followed(member.modules_collection[word.canonical_path])
            except (KeyError, griffe.AliasResolutionError):
                continue
            if not named.is_alias and named.is_class:
                found[named.name] = named
    return found
