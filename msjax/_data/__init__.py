"""Recordings and labels: formats, montage, conditioning, quality, splits, simulation. No JAX."""
