"""`python -m xfilter` is the `xfilter` command."""

from xfilter.cli.main import main

if __name__ == "__main__":
    main()
