"""python -m epipipe is the command line."""

from epipipe.cli import main

main()
