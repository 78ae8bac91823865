"""What people read: figures, text tables, the HTML page and the files of `score`."""
