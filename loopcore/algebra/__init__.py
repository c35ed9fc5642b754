"""Exact results: identities among the integrals, their series, and export."""
