"""The compiled Kalman recursions: one series, sixteen parameter vectors at a time.

The model is  y_t = X_t β + Z_t x_t + ε_t,  x_{t+1} = T_t x_t + G_t η_t,  x_0 ~ N(0, P_0),
with ε_t ~ N(0, H_t), standard normal η_t and a flat prior on β. Every initial state with a flat
prior is a column of X. Filtering those columns along with y and solving the least-squares
problem that is left gives the flat prior exactly (de Jong 1991).

    m, d      the number of states, and of columns of X
    P, A      the state's covariance, and its mean for each column of [X | y]
    W, U      [P | A], so that one loop updates both, and its transpose
    F         the innovation's variance
    E         per observation: [Z P | Z A - (X, y) | 1] / sqrt(F)
    S, L      the normal equations of the whitened [X | y], and their Cholesky factor
    N, R      the smoother's information matrix, and its score r for each column
    B         [N | R]
"""
