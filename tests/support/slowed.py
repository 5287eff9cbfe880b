"""Usage: slowed.py SECONDS ARGUMENT...

The command, with a pause after each task. So even on a fast machine a run outlasts what a test does to it.
"""

import sys
import time

from graphbc.runtime.tasks.dealer import Pace
from graphbc_cli.main import main

pause, finish_task = float(sys.argv.pop(1)), Pace.finish_task
Pace.finish_task = lambda *arguments: finish_task(*arguments) or time.sleep(pause)
main()
