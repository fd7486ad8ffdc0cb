"""Names and shapes to geometry."""
