"""Written by `bftsym generate`: do not edit."""
