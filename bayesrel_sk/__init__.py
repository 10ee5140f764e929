"""Exact Bayesian reliability estimation with scikit-learn's interface."""
