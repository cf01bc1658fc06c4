"""The formats of grids and tables, one module each, and the registry that picks one."""
