"""The match log at work: appending to it, following it as it grows, and showing it as JSON and Atom."""
