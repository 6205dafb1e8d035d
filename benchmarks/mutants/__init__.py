"""How many wrong engines does `bftsym check` notice? `python -m benchmarks.mutants [--count N] [--seed S]`.

`drawing.py` draws small changes to `symbolic/` and `codegen/`, `results.py` says whether one alters a public result,
and `__main__.py` runs each in processes of its own. No file is edited. It needs `fork`.
"""
