"""Run by the Python that has Rbeast: CPU seconds a series, then each one's trend a year."""

import json
import sys
import time

import numpy as np
import Rbeast

series, trends = np.load(sys.argv[1]), []
started = time.process_time()
for values in series:
    level = Rbeast.beast(values, start=1990, deltat=1 / 12, period=1.0, quiet=True).trend.Y
    trends.append(float(np.polyfit(np.arange(len(values)) / 12, level, 1)[0]))
print("\n" + json.dumps([(time.process_time() - started) / len(series), trends]))
