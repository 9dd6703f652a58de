"""The service's subcommands of `xfilter`. Each imports what it needs when it runs, so that `--help` is quick."""
