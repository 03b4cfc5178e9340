"""Pages to listen to: one for each result, and an index for a batch.

A page holds its own style and script, and links to its audio and picture by relative addresses,
so it opens from disk and survives a move of its folder.
"""
