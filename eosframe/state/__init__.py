"""States of a fluid and their properties."""
