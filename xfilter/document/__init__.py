"""From bytes as people publish them to an lxml tree, whole or growing."""
