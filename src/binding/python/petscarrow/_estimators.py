"""scikit-learn's PCA and TruncatedSVD, with our solver in place of theirs."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from ._library import IS_COMPLEX
from ._singular import seed_of
from ._triplets import Settings, Source, Triplets, solve, source_of

try:
    from sklearn import decomposition
    from sklearn.utils import validation
except ImportError as error:
    raise ImportError("petscarrow.PCA and petscarrow.TruncatedSVD need scikit-learn; petscarrow.svds does not") from error

# Of a search for the components that explain a share of the variance
FIRST_TRY = 16


def validate(estimator: Any, X: Any, **how: Any) -> Any:
    """Before scikit-learn 1.6, its function was a method."""
    check = getattr(validation, "validate_data", None) or type(estimator)._validate_data
    return check(estimator, X, accept_sparse=("csr", "csc"), dtype=[np.float64, np.float32], **how)


def prepare(estimator: Any, X: Any, **how: Any) -> Source:
    if IS_COMPLEX:
        raise NotImplementedError("the estimators need a PETSc that was built for real numbers")
    estimator._validate_params()
    return source_of(validate(estimator, X, **how), True, None)


def decompose(estimator: Any, source: Source, k: int, centers: bool, needs_left: bool) -> Triplets:
    """As in scikit-learn since 1.5, each component's largest entry is positive."""
    if not 1 <= k <= source.short_side():
        raise ValueError(f"n_components={k} must be between 1 and min(n_samples, n_features)={source.short_side()}")
    if not estimator.tol < 1:
        raise ValueError(f"tol must be from 0 to 1, not {estimator.tol}")
    settings = Settings(k, seed=seed_of(estimator.random_state), tolerance=estimator.tol, centers=centers)
    triplets = solve(source, settings, (needs_left, True), measures=True)
    for t, component in enumerate(triplets.right.T):
        if component[abs(component).argmax()] < 0:
            component *= -1
            if needs_left:
                triplets.left[:, t] *= -1
    return triplets


class PCA(decomposition.PCA):  # type: ignore[misc]
    """Principal components of a sparse or dense matrix, with the parameters, attributes and signs of scikit-learn's PCA.

    The matrix is never centred or changed. `tol` bounds the relative residuals; 0 stands for 1e-10, or 1e-5 with float32. The choice of
    solver and its parameters make no difference, and n_components="mle" is refused.
    """

    def fit(self, X: Any, y: Any = None) -> "PCA":
        self._find_components(X, False)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> NDArray[Any]:
        scores: NDArray[Any] = self._find_components(X, True)[:, : self.n_components_]
        scores *= self.singular_values_ / self._whitening()
        return scores

    def transform(self, X: Any) -> NDArray[Any]:
        validation.check_is_fitted(self)
        X = validate(self, X, reset=False)
        # Centring first keeps the digits that a large mean would cancel
        product = X @ self.components_.T - self.mean_ @ self.components_.T if issparse(X) else (X - self.mean_) @ self.components_.T
        scores = product / self._whitening()
        return np.asarray(scores, np.result_type(X.dtype, self.components_.dtype))

    def _whitening(self) -> Any:
        deviations = np.sqrt(self.explained_variance_)
        return np.maximum(deviations, np.finfo(deviations.dtype).eps) if self.whiten else 1

    def _find_components(self, X: Any, needs_left: bool) -> Any:
        source = prepare(self, X, ensure_min_samples=2)
        samples, most, wanted = source.shape[0], source.short_side(), self.n_components
        if wanted == "mle":
            raise ValueError("n_components='mle' needs every singular value; use scikit-learn's PCA")
        share = None if wanted is None or isinstance(wanted, numbers.Integral) else wanted
        k = min(FIRST_TRY, most) if share else most if wanted is None else int(wanted)
        while True:
            triplets = decompose(self, source, k, True, needs_left)
            variances, total = triplets.values.astype(float) ** 2 / (samples - 1), np.sum(triplets.deviations**2)
            if not share or variances.sum() > share * total or k == most:
                break
            k = min(2 * k, most)
        if share:
            k = min(int(np.searchsorted(variances.cumsum(), share * total, "right")) + 1, k)
        dtype, variances = source.dtype, variances[:k]
        self.n_samples_, self.n_components_ = samples, k
        self.components_, self.singular_values_, self.mean_ = triplets.right.T[:k], triplets.values[:k], triplets.means.astype(dtype)
        self.explained_variance_, self.explained_variance_ratio_ = variances.astype(dtype), (variances / (total or 1)).astype(dtype)
        self.noise_variance_ = dtype.type(max(total - variances.sum(), 0) / (most - k) if k < most else 0)
        return triplets.left

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.array_api_support = True, False
        return tags


class TruncatedSVD(decomposition.TruncatedSVD):  # type: ignore[misc]
    """The leading singular vectors of a sparse or dense matrix, with the parameters, attributes and signs of scikit-learn's TruncatedSVD.

    `tol` bounds the relative residuals; 0 stands for 1e-10, or 1e-5 with float32. The algorithm and its parameters make no difference.
    """

    def fit_transform(self, X: Any, y: Any = None) -> NDArray[Any]:
        source = prepare(self, X, ensure_min_features=2)
        triplets, samples = decompose(self, source, self.n_components, False, True), source.shape[0]
        scores: NDArray[Any] = triplets.left
        scores *= triplets.values
        variances = np.array([column.var(dtype=float) for column in scores.T])
        total = np.sum(triplets.deviations**2) * (samples - 1) / samples
        self.components_, self.singular_values_ = triplets.right.T, triplets.values
        self.explained_variance_, self.explained_variance_ratio_ = (x.astype(source.dtype) for x in (variances, variances / (total or 1)))
        return scores
