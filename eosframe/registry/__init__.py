"""Finding installed plugins, and making their models by name."""
