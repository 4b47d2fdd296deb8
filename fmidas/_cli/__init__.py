"""The command line."""

from fmidas._cli.parser import main as main
