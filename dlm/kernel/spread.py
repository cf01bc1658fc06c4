"""How much the model's noise moves a weighted sum of the observations."""

from dlm.arrays import Floats
from dlm.kernel.algebra import transposed_transition
from dlm.kernel.grid import view
from dlm.kernel.inputs import Design, Tables
from dlm.kernel.jit import kernel
from dlm.kernel.lanes import fill


@kernel
def variances_of_sums(
    design: Design, tables: Tables, weights: Floats, state: Floats, variances: Floats
) -> None:
    """Put the prior variance of Σ_t weights[j, t] (Z_t x_t + ε_t) in variances[j, batch].

    Going backwards, r is how much the sum depends on the state, and so on each shock.
    """
    r, (n, m) = view(state), design.Z.shape
    for batch in range(len(tables.H)):
        T, G, H = view(tables.T)[batch], view(tables.G)[batch], view(tables.H)[batch]
        for j in range(len(weights)):
            total = fill(0.0)
            for i in range(m):
                r[i] = fill(0.0)
            for t in range(n - 1, -1, -1):
                spacing, weight = design.spacing[t], weights[j, t]
                for pair in range(len(design.pairs)):
                    a, b = design.pairs[pair, 0], design.pairs[pair, 1]
                    pull = r[design.loads[a, 0]] * r[design.loads[b, 0]]
                    total += G[spacing, a] * G[spacing, b] * pull
                transposed_transition(r, design.moves, T[spacing])
                for i in range(m):
                    r[i] += weight * design.Z[t, i]
                total += (weight * weight) * (H[0] * design.profile[t] + H[1] * design.known[t])
            for i in range(m):
                for k in range(m):
                    total += r[i] * view(tables.P0)[batch, i, k] * r[k]
            view(variances)[j, batch] = total
