"""Building blocks that know a compiled formula, but no units and no model."""
