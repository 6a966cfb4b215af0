"""Which jobs a project has, which of their results still hold, and how to run them."""
