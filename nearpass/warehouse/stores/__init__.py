"""Typed reads and writes, one module a family of tables."""
