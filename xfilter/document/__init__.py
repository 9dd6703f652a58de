"""From bytes as people publish them to a tape, whole or growing."""
