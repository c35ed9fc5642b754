"""Three-loop self-energy master integrals with arbitrary masses, to any precision."""

import lazy_loader

from loopcore import api as api
from loopcore.topology.registry import topology as topology  # in place of the package of that name

# Many names need SymPy or NumPy, which take longer to import than a numerical call takes in all.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
