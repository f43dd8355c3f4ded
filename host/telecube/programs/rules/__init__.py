"""Local rules: preparing one, starting it, and reading how it does."""
