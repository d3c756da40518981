"""`python -m oofa` is the `oofa` command."""

from oofa.cli.app import main

if __name__ == "__main__":
    main()
