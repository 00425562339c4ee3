# Fits least squares by scikit-learn's defaults on standardised columns. The file holds the
# columns, less the intercept, and then the response. Prints seconds, passes and coefficients.
import sys
import time

import numpy as np
from sklearn.linear_model import SGDRegressor
from sklearn.preprocessing import StandardScaler

table = np.fromfile(sys.argv[1]).reshape(int(sys.argv[2]), -1)
a, y = np.ascontiguousarray(table[:, :-1]), table[:, -1].copy()
began = time.perf_counter()
scaler = StandardScaler()
model = SGDRegressor(penalty=None, random_state=1).fit(scaler.fit_transform(a), y)
slopes = model.coef_ / scaler.scale_
print(time.perf_counter() - began, model.n_iter_, model.intercept_[0] - slopes @ scaler.mean_, *slopes)
