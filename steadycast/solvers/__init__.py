"""Compiled numerical kernels behind the selectors and models."""
