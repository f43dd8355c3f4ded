"""What `make generate` runs: files that are made from the source."""
