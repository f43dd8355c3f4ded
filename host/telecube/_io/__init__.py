"""Files, JSON, pages and plots: what every job reads and writes."""
