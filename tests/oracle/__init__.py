"""A slow, plain valuation of one policy, flow by flow, that shares no code with the product.

Every time in this package is a number of policy months since issue.
"""
