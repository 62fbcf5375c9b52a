import numpy as np


def detect(scheme, y, h, noise_var):
    return abs(np.linalg.solve(h, y[:, 0, :, None]) - scheme.points).argmin(-1)
