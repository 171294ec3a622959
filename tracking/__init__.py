"""Follow a stock index with a few of its stocks.

The public names are listed in __init__.pyi. Each is imported on first use, so that `import tracking` and
`tracking --help` stay quick.
"""

import lazy_loader

from tracking.common import moved as _moved

__version__ = "1.0.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_moved.install()
