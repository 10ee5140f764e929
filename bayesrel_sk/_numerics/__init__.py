"""Numerical tools that know nothing of reliability.

They overflow and underflow by design, so callers run them under `logs.quiet`.
"""
