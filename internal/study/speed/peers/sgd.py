# Averaged SGD on least squares by scikit-learn, with the arguments and the output of loop.c.
import sys
import time

import numpy as np
from sklearn.linear_model import SGDRegressor

rows, dim, steps = map(int, sys.argv[2:5])
table = np.fromfile(sys.argv[1]).reshape(rows, dim + 1)
a, y = np.ascontiguousarray(table[:, :dim]), table[:, dim].copy()
model = SGDRegressor(penalty=None, alpha=0, fit_intercept=False, shuffle=False, tol=None, average=True,
                     max_iter=steps // rows, eta0=float(sys.argv[5]), power_t=0.6)
began = time.perf_counter()
model.fit(a, y)
print((time.perf_counter() - began) * 1e9 / steps, model.coef_[0])
