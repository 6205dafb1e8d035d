"""Measurements of speed, memory and accuracy. Each module prints Markdown; `make bench` runs them all."""
