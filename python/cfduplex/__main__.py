import sys

from cfduplex.cli import main

sys.exit(main())
