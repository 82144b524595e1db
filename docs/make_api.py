"""Write docs/api.md from the docstrings of the public names. Run it with `make api`."""

import ast
import textwrap
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"frequentist": "fq", "bayes_tvarch": "bt"}
Definition = ast.FunctionDef | ast.ClassDef


def find(module: str, name: str) -> tuple[str, Definition] | None:
    """A definition and its module, through re-exports. Nothing is imported."""
    path = ROOT / module.replace(".", "/")
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    for node in ast.parse(path.read_text("utf-8")).body if path.exists() else []:
        if isinstance(node, Definition) and node.name == name:
            return module, node
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return find(node.module or "", name)
    return None


def members(module: str, definition: ast.ClassDef) -> dict[str, ast.FunctionDef]:
    """Public, documented methods and properties, inherited ones included."""
    found: dict[str, ast.FunctionDef] = {}
    for base in definition.bases:
        parent = find(module, ast.unparse(base))
        if parent and isinstance(parent[1], ast.ClassDef) and parent[1].name != "Result":
            found |= members(parent[0], parent[1])
    for node in definition.body:
        if isinstance(node, ast.FunctionDef) and node.name[0] != "_" and ast.get_docstring(node):
            found[node.name] = node
    return found


def signature(function: ast.FunctionDef) -> str:
    """The arguments with their defaults; nothing for a property."""
    if any("property" in ast.unparse(decorator) for decorator in function.decorator_list):
        return ""
    arguments = function.args
    arguments.args = [one for one in arguments.args if one.arg not in ("self", "cls")]
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    return f"({ast.unparse(arguments)})"


def entry(prefix: str, module: str, definition: Definition) -> Iterator[str]:
    name = f"{prefix}.{definition.name}"
    yield f"### `{name}`\n\n```text"
    if isinstance(definition, ast.FunctionDef):
        yield f"{name}{signature(definition)}\n"
    for node in definition.body:
        if isinstance(node, ast.FunctionDef) and node.name == "__init__":
            yield f"{name}{signature(node)}\n"
    yield ast.get_docstring(definition) or ""
    if isinstance(definition, ast.ClassDef):
        for label, member in members(module, definition).items():
            text = textwrap.indent(ast.get_docstring(member) or "", "    ")
            yield f"\n.{label}{signature(member)}\n{text}"
    yield "```\n"


def page() -> str:
    """The whole reference."""
    lines = [
        "# API reference\n",
        "Built from the docstrings by `make api`. Every result also has `summary()`,",
        "`plot(ax=None)` and a notebook display.\n",
    ]
    for package, prefix in PACKAGES.items():
        lines.append(f"## `import {package} as {prefix}`\n")
        imports = ast.parse((ROOT / package / "__init__.pyi").read_text("utf-8")).body
        names = {
            a.name: i.module for i in imports if isinstance(i, ast.ImportFrom) for a in i.names
        }
        for name in sorted(names, key=str.lower):
            if (found := find(f"{package}.{names[name]}", name)) is None:
                raise LookupError(f"{package}.{name} is not a function or a class")
            lines += entry(prefix, *found)
    return "\n".join(lines)


if __name__ == "__main__":
    (ROOT / "docs" / "api.md").write_text(page(), "utf-8")
