"""The catalog: its schema, and loading it from YAML."""
