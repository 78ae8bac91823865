"""The networks, one a file, and the means to run them over a whole signal."""
