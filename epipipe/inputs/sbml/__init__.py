"""SBML in and out. It needs the extra `sbml`."""
