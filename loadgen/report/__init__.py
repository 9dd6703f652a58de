"""Results for a terminal, for scripts, for a browser and for the manual."""
