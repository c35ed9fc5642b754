from loopcore.derive.radial import bubble_pair, in_series, line
from loopcore.derive.radial_fourier import fourier_system
