"""The command line of a benchmark that has several parts."""

import argparse
import warnings


def run_parts(description, *parts):
    """Call the function that the command line names, or else each in turn."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=named)
    chosen = parser.parse_args().part
    warnings.simplefilter("ignore", UserWarning)
    for part in [named[chosen]] if chosen else parts:
        part()
