"""Opens each kind of file, and gives its rows or its named arrays."""
