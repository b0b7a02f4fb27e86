"""The shape of the source tree."""

import graphlib
from collections import Counter
from pathlib import Path

import grimp

import edgetrack

PACKAGE = Path(edgetrack.__file__).parent
MAX_MODULES = 13
"""About a dozen. A folder with more is hiding a structure."""


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions count, and so do those made only for type checking."""
    graph = grimp.build_graph("edgetrack", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(imports) > 100
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which names the modules


def test_no_folder_holds_more_than_about_a_dozen_modules():
    modules = (path for path in PACKAGE.rglob("*.py") if not path.name.startswith("__"))
    counts = Counter(str(path.parent.relative_to(PACKAGE)) for path in modules)
    crowded = {folder for folder, count in counts.items() if count > MAX_MODULES}
    assert not crowded
