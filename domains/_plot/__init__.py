"""Pictures of domains."""
