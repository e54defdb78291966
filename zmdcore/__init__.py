"""Zero measurement detection of spectrum holes.

The names in ``__all__`` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zmdcore.errors import ZmdError
    from zmdcore.pipeline.plan import make_detector
    from zmdcore.pipeline.run import scan
    from zmdcore.results import Frame
    from zmdcore.sensing.construct import one_to_one_graph, regular_graph
    from zmdcore.sensing.graph import SensingGraph
    from zmdcore.sensing.zmd import zmd
    from zmdcore.settings import Settings

__version__ = "1.0.0"
__all__ = [
    "Frame",
    "SensingGraph",
    "Settings",
    "ZmdError",
    "make_detector",
    "one_to_one_graph",
    "regular_graph",
    "scan",
    "zmd",
]

# Loaded on first use, so that `zmd-monitor --help` does not wait for SciPy.
_HOMES = {
    "Frame": "results",
    "SensingGraph": "sensing.graph",
    "Settings": "settings",
    "ZmdError": "errors",
    "make_detector": "pipeline.plan",
    "one_to_one_graph": "sensing.construct",
    "regular_graph": "sensing.construct",
    "scan": "pipeline.run",
    "zmd": "sensing.zmd",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'zmdcore' has no attribute {name!r}")
    return getattr(import_module(f"zmdcore.{_HOMES[name]}"), name)
