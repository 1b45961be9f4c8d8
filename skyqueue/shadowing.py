"""skyqueue's packages have generic names, which a user's own files can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("scenarios", "optim", "sim", "analysis")


def refuse_hidden_packages() -> None:
    """Raise an `ImportError` that names the file to rename, if one stands in the way."""
    home = Path(__file__).resolve().parent.parent
    for name in PACKAGES:
        spec = (
            getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        )
        found = Path(spec.origin).resolve() if spec and spec.origin else None
        if found == home / name / "__init__.py":
            continue
        culprit = found.parent if found and found.name == "__init__.py" else found
        raise ImportError(
            f"{culprit or f'a module or folder called {name}'} hides skyqueue's own package "
            f"{name!r}; rename it, for instance to my_{culprit.name if culprit else name}"
        )
