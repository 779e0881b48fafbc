"""What would go in ``_estimation/<family>``: arrays in standard units, and nothing else."""

from dataclasses import dataclass

from smtobit._estimation.estimator import Estimator, Moments, Solution
from smtobit._estimation.matrix import least_squares


@dataclass(frozen=True)
class LeastSquares(Estimator):
    maxiter: int = 1

    def fit(self, problem, start=None):
        theta = least_squares(problem.x, problem.y - problem.own.values, problem.w)
        resid = problem.y - problem.own.values - problem.index(theta)
        value = problem.w @ resid**2 * problem.y_scale**2
        return Solution(theta, value, converged=True, n_iter=1)

    def refit(self, problem, solution):
        return self.fit(problem)

    def moments(self, problem, solution):
        resid = problem.y - problem.own.values - problem.index(solution.theta)

        def scores(rows):
            return problem.x.take(rows).scaled(resid[rows])

        return Moments(bread=problem.x.gram(problem.w), scores=scores)
