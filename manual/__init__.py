"""The manual's tools. In: the Markdown and the code. Out: the reference, the outputs and pictures, and the site.

Start at `__main__.py`. Only `site.py` needs Sphinx, so the tests use the rest without it.
"""
