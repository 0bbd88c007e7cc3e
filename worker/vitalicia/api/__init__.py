"""The Python API: a table valued in memory, whole runs, and finished runs as tables."""

from vitalicia.api.in_memory import life_table, load_basis, value

__all__ = ["life_table", "load_basis", "value"]
