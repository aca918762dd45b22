"""What the import rules cannot say."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parent.parent


def test_no_import_goes_in_a_circle_not_even_inside_a_function():
    graph = grimp.build_graph("meetpass", "meetpass_service", "meetpass_workers", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_no_class_name_is_used_twice_in_the_library():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "meetpass").rglob("*.py"))
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
