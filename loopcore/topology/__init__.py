"""The plugin contract, the registry, and what follows from them without numbers."""
