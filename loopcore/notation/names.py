"""The names that mean something unless the user gives them another meaning."""

REGULATORS = {"eps": (0, 1), "ep": (0, 1), "epsilon": (0, 1), "d": (4, -2), "D": (4, -2)}
"""Each is a + b eps."""

CONSTANTS = {"pi": "pi", "Pi": "pi", "\u03c0": "pi", "EulerGamma": "EulerGamma", "Catalan": "Catalan"}
"""SymPy's name for each spelling."""

FUNCTIONS = {"log": "log", "Log": "log", "ln": "log", "zeta": "zeta", "Zeta": "zeta"}
