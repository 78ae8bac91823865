"""Whole studies: the demo, cross-validation, reproduction, embedding and the benchmark."""
