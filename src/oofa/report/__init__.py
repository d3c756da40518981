"""Results as tables of text, and as self-contained HTML pages.

The modules are listed in `__init__.pyi`, and each is imported on first use. So a result, or a
command, imports `oofa.report` and calls `oofa.report.check.check_parts` at no cost until then.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
