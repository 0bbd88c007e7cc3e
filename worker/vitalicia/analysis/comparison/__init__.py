"""Two finished runs compared policy by policy, in bounded memory."""
