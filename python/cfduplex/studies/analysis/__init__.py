"""Statistics, tables and exports of stored drops."""
