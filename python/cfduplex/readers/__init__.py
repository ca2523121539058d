"""Reads a user's own network from files. The public entry is `cfduplex.load_network`.

sources opens a file as a text table or as named arrays; matrices and nodes interpret those; site
joins them; loading adds powers and pilots.
"""
