"""Run by the Python that has dynamax: CPU seconds an evaluation, then the log likelihoods."""

import json
import sys
import time

import jax
import numpy as np
from dynamax.linear_gaussian_ssm.inference import lgssm_filter, make_lgssm_params

jax.config.update("jax_enable_x64", True)
given = np.load(sys.argv[1])
seen = np.isfinite(given["y"])
# dynamax has no gaps: an epoch that sees no state adds only a constant.
y, Z = np.where(seen, given["y"], 0)[:, None], (given["Z"] * seen[:, None])[:, None]
H = np.where(seen, given["uncertainty"], 1)[:, None, None] ** 2
y, Z, H = map(jax.numpy.asarray, (y, Z, H))


@jax.jit
@jax.vmap
def loglik(T: jax.Array, Q: jax.Array, P: jax.Array) -> jax.Array:
    return lgssm_filter(make_lgssm_params(np.zeros(11), P, T, Q, Z, H), y).marginal_loglik


arguments = [given[name] for name in "TQP"]
seconds = []
for _ in range(6):
    started = time.process_time()
    found = loglik(*arguments).block_until_ready()
    seconds.append((time.process_time() - started) / len(found))
print(json.dumps([np.median(seconds[1:]), found.tolist()]))
