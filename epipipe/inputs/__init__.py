"""Files to validated objects: YAML, tables, schemas and SBML."""
