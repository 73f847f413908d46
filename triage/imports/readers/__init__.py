"""One module per family of formats. `files.read` chooses among them by a file's content."""
