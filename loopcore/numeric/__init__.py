"""The solver: linear equations in s, carried from infinity along a path by local power series."""
