"""What every part shares: errors, files, text tables and typed settings."""
