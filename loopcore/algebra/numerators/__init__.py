"""From any integrals, and from named ones that have no stored rules, to named integrals with primes. It needs no SymPy."""
