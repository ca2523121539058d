"""The `cfduplex` command. It is outside the package so that it can report a failed import."""

import sys


def main() -> int:
    try:
        from cfduplex import cli
    except ImportError as error:
        print(f"cfduplex: error: {error}", file=sys.stderr)
        return 2
    return cli.main()
