"""How much the model's noise moves a weighted sum of the observations."""

from dlm.arrays import Floats
from dlm.kernel.algebra import blank, read_decay, read_noise, transposed_mix
from dlm.kernel.grid import numbers, view
from dlm.kernel.inputs import Design, Tables, Work
from dlm.kernel.jit import kernel
from dlm.kernel.lanes import fill


@kernel
def variances_of_sums(
    design: Design, tables: Tables, work: Work, weights: Floats, variances: Floats
) -> None:
    """Put the prior variance of Σ_t weights[j, t] (Z_t x_t + ε_t) in variances[j, batch].

    Going backwards, r is how much the sum depends on the state, and so on each shock.
    """
    r, Q, decay = view(work.U)[0], view(work.Q), view(work.decay)
    Z, noisy, (n, m) = numbers(design.Z), design.noisy, design.Z.shape
    for batch in range(len(tables.H)):
        T, G, spacing, steady = view(tables.T)[batch], view(tables.G)[batch], -1, m
        for j in range(len(weights)):
            total, end, estimated, known = fill(0.0), n, 0.0, 0.0
            blank(r)
            while end and weights[j, end - 1] == 0:
                end -= 1
            for t in range(end - 1, -1, -1):
                if spacing != design.spacing[t]:
                    spacing = design.spacing[t]
                    steady = read_decay(decay, design.moves, T[spacing])
                    read_noise(Q, design, G[spacing])
                    for k in range(len(noisy)):  # Each entry below the diagonal is above it too.
                        Q[k] *= 1.0 if noisy[k, 0] == noisy[k, 1] else 2.0
                for k in range(len(noisy)):
                    total += Q[k] * r[noisy[k, 0]] * r[noisy[k, 1]]
                transposed_mix(r, design, T[spacing])
                for i in range(m):
                    r[i] = (r[i] if i < steady else r[i] * decay[i]) + weights[j, t] * Z[t, i]
                estimated += weights[j, t] * weights[j, t] * design.profile[t]
                known += weights[j, t] * weights[j, t] * design.known[t]
            total += estimated * view(tables.H)[batch, 0] + known * view(tables.H)[batch, 1]
            for i in range(m):
                for k in range(m):
                    total += r[i] * view(tables.P0)[batch, i, k] * r[k]
            view(variances)[j, batch] = total
