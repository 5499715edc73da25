"""Loss and ULAE reserves for a property and casualty quarter close.

The names in `__init__.pyi` are the public Python interface. They load on first use, so that the command starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
