"""`python -m formation_ctrl` is `formation-ctrl`."""

import sys

from formation_ctrl.cli import main

sys.exit(main())
