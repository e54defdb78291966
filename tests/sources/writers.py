"""One signal that every sample format holds exactly, and a plain SigMF writer."""

import json

import numpy as np

from tests import air

CODES = np.round(4 * air.traffic(1, 16, hold=50, snr_db=15)[0].view(np.float32)).astype(np.int64).reshape(-1, 2)
TABLE = (CODES / 128).astype(np.float32)
IQ = TABLE.view(np.complex64)[:, 0]


def write_sigmf(path, data, captures=({"core:sample_start": 0},), **fields):
    known = {"datatype": "cf32_le", "sample_rate": air.RATE, "version": "1.2.0", **fields}
    about = {f"core:{key}": value for key, value in known.items()} | {"someone:else": [1]}
    about["core:extensions"] = [{"name": "someone", "version": "1.0.0", "optional": True}]
    path.write_text(json.dumps({"global": about, "captures": list(captures), "annotations": []}))
    path.with_suffix(".sigmf-data").write_bytes(data)
    return path
