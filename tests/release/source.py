"""The modules of a checkout with the names that each defines, and the messages that it has in Spanish."""

import ast

import polib

PACKAGES = ("ccvportal", "guarantees", "settlement")


def _defined(module):
    """Each public name, with the arguments of those that are functions."""
    for node in module.body:
        if isinstance(node, ast.FunctionDef):
            in_order, by_name = [*node.args.posonlyargs, *node.args.args], node.args.kwonlyargs
            yield node.name, [each.arg for each in in_order], [each.arg for each in by_name]
        elif isinstance(node, ast.ClassDef):
            yield node.name, None, None
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                names = target.elts if isinstance(target, ast.Tuple) else [target]
                yield from ((each.id, None, None) for each in names if isinstance(each, ast.Name))


def source_of(root):
    modules = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        if "migrations" not in path.parts:
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            defined = _defined(ast.parse(path.read_text(encoding="utf-8")))
            modules[name] = {name: arguments for name, *arguments in defined if not name.startswith("_")}
    catalogues = (polib.pofile(str(path)) for path in (root / "ccvportal/locale/es_MX").glob("*.po"))
    messages = {(entry.msgctxt or "", entry.msgid) for catalogue in catalogues for entry in catalogue}
    return {"modules": modules, "messages": sorted(messages)}
