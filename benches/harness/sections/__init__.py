"""The sections of the benchmark. A module here is found by its name, and needs no registering."""

import importlib
import pkgutil
from typing import Any

from ..section import Section


def discover() -> dict[str, Section[Any]]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return {name: importlib.import_module(f"{__name__}.{name}").SECTION for name in names}
