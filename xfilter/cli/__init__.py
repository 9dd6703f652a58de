"""The `xfilter` command."""
