"""`python -m huedense` is the command itself, for places where pip's scripts are not on the PATH."""

import os
import sys

from huedense import binary

os.execv(binary(), ["huedense", *sys.argv[1:]])
