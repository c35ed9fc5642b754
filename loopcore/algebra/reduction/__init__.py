"""From integrals with primes to masters, bold and renormalized, by the rules that plugins store. It needs no SymPy."""
