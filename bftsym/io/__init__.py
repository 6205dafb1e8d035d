"""One reader per format; tables and plots."""
