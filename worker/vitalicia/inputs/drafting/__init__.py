"""Drafts the mapping and the basis of an extract, for `init`."""
