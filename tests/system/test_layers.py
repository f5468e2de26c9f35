"""The source's folders run one way, and no two of its files import each other."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2] / "src"
# A path, with its list in braces if it has one. Lists do not nest here.
PATH = re.compile(r"\b((?:crate|super|self)(?:::\w+)*)(?:::\{([^{}]*)\})?")


def module_of(file):
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


def code_of(file):
    without_tests = file.read_text().split("#[cfg(test)]\nmod tests {")[0]
    return re.sub(r"//.*|pub\((crate|super)\)", "", without_tests)


def imports():
    """For each module, those that it names: always the innermost one that a path spells out."""
    files = [file for file in SOURCE.rglob("*.rs") if file.stem not in ("tests", "testing", "lib", "main")]
    modules = {module_of(file): file for file in files}
    named = {}
    for module, file in modules.items():
        named[module] = {other for other in modules if other[:-1] == module}
        for path, listed in PATH.findall(code_of(file)):
            if "::" not in path and not listed:
                continue
            for item in listed.split(",") if listed else [""]:
                if listed and not item.strip():
                    continue
                target = resolve(module, f"{path}::{item.strip()}".split("::"), modules)
                if target and target != module:
                    named[module].add(target)
    return named


def resolve(module, names, modules):
    target = module
    for name in names:
        if name == "crate":
            target = ()
        elif name == "super":
            target = target[:-1]
        elif (*target, name) in modules:
            target = (*target, name)
        elif name != "self":
            break
    return target


def test_no_files_import_each_other():
    named = imports()
    assert ("graph", "merge") in named[("graph", "pair_list")]
    TopologicalSorter(named).prepare()


def test_each_folder_imports_only_those_below_it_in_the_map():
    order = re.findall(r"^//! \| `(\w+)` \|", (SOURCE / "lib.rs").read_text(), re.MULTILINE)
    assert sorted(order) == sorted(folder.name for folder in SOURCE.iterdir() if folder.is_dir())
    upward = [
        (module, target)
        for module, targets in imports().items()
        for target in targets
        if module[0] in order and target[0] in order[: order.index(module[0])]
    ]
    assert upward == []
