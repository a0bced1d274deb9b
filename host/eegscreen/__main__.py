"""`python -m eegscreen`."""

from eegscreen.cli import main

if __name__ == "__main__":
    main()
