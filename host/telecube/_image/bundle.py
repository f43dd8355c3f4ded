"""The firmware's source as MicroPython needs it: only the modules in use, each made lean."""

import ast

from telecube._image.lean import for_types, lean
from telecube._image.locate import find


def _imports(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Import):
        return [name.name for name in node.names]
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}", *(f"{node.module}.{name.name}" for name in node.names)]
    if for_types(node):
        return []
    return [module for child in ast.iter_child_nodes(node) for module in _imports(child)]


def sources(*entry_modules: str) -> dict[str, str]:
    """Path on the board to source, for these modules and all that they import."""
    bundle: dict[str, str] = {}
    wanted = list(entry_modules)
    while wanted:
        module = wanted.pop()
        found = find(module)
        if found is not None and found[0] not in bundle:
            bundle[found[0]] = source = lean(module, keep_constants=module in entry_modules)
            wanted += [module.rpartition(".")[0], *_imports(ast.parse(source))]
    return dict(sorted(bundle.items()))
