import sys

from chemoexp.cli.main import script

if __name__ == "__main__":
    sys.exit(script())
