"""The command line as `python -m skyqueue`."""

from skyqueue.cli import main

if __name__ == "__main__":
    main()
