"""Verifies certificates exactly. It shares no code with the search, so that one fault cannot deceive both."""
