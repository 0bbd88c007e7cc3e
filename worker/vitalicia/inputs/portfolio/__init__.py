"""A portfolio in any of its forms, from its headers to decoded policies."""
