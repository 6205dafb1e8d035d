"""Written by `bftsym generate`."""
