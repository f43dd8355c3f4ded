"""The reference board."""
