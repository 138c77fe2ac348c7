"""Small PyMC models of everyday kinds. Each takes ``c``, which makes a constant a whole or a real number."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions import transforms

REAL = np.array([1.2, -0.4, 2.1, 1.7])
POSITIVE = np.array([1.2, 0.4, 2.1, 1.7])
SHARES = np.array([0.2, 0.4, 0.7, 0.55])
COUNTS = np.array([3, 0, 4, 9])
DAYS = [1, 2, 5, 8]


def prior(make):
    """A prior of some kind, on a number that shifts normal observations."""
    return lambda c: pm.Normal("y", make(c).sum(), c(2), observed=REAL)


def likelihood(make):
    """``make`` is given a real parameter, a positive one and a share."""
    return lambda c: make(c, pm.Normal("m", 0, c(1)), pm.Gamma("s", c(4), c(3)), pm.Beta("p", c(2), c(3)))


def mean(make):
    """``make`` is given a vector of real parameters, a positive one, and a vector of constants."""

    def build(c):
        centre = make(c, pm.Normal("v", 0, c(1), shape=4), pm.Gamma("s", c(4), c(3)), pt.as_tensor(c(DAYS)))
        pm.Normal("y", centre, c(2), observed=REAL)

    return build


PRIORS = {
    "Normal": lambda c: pm.Normal("x", c(1), tau=c(4)),
    "HalfNormal": lambda c: pm.HalfNormal("x", c(3)),
    "LogNormal": lambda c: pm.LogNormal("x", c(0), tau=c(9)),
    "Gamma": lambda c: pm.Gamma("x", c(2), c(8)),
    "Gamma by moments": lambda c: pm.Gamma("x", mu=c(3), sigma=c(2)),
    "InverseGamma": lambda c: pm.InverseGamma("x", c(3), c(2)),
    "Exponential": lambda c: pm.Exponential("x", c(4)),
    "Beta": lambda c: pm.Beta("x", c(2), c(5)),
    "Kumaraswamy": lambda c: pm.Kumaraswamy("x", c(2), c(3)),
    "Uniform": lambda c: pm.Uniform("x", c(-2), c(5)),
    "Triangular": lambda c: pm.Triangular("x", c(0), c(4), c(1)),
    "Cauchy": lambda c: pm.Cauchy("x", c(1), c(2)),
    "HalfCauchy": lambda c: pm.HalfCauchy("x", c(5)),
    "StudentT": lambda c: pm.StudentT("x", nu=c(3), mu=c(1), lam=c(2)),
    "HalfStudentT": lambda c: pm.HalfStudentT("x", nu=c(4), sigma=c(2)),
    "Laplace": lambda c: pm.Laplace("x", c(1), c(2)),
    "AsymmetricLaplace": lambda c: pm.AsymmetricLaplace("x", kappa=c(2), mu=c(1), b=c(3)),
    "Logistic": lambda c: pm.Logistic("x", c(1), c(2)),
    "LogitNormal": lambda c: pm.LogitNormal("x", c(1), c(2)),
    "Gumbel": lambda c: pm.Gumbel("x", c(1), c(2)),
    "Moyal": lambda c: pm.Moyal("x", c(1), c(2)),
    "Weibull": lambda c: pm.Weibull("x", c(2), c(3)),
    "Wald": lambda c: pm.Wald("x", mu=c(2), lam=c(3)),
    "Pareto": lambda c: pm.Pareto("x", c(3), c(2)),
    "ChiSquared": lambda c: pm.ChiSquared("x", c(3)),
    "SkewNormal": lambda c: pm.SkewNormal("x", mu=c(1), sigma=c(2), alpha=c(3)),
    "ExGaussian": lambda c: pm.ExGaussian("x", mu=c(1), sigma=c(2), nu=c(3)),
    "VonMises": lambda c: pm.VonMises("x", c(1), c(2)),
    "TruncatedNormal": lambda c: pm.TruncatedNormal("x", c(1), c(2), lower=c(0), upper=c(3)),
    "Truncated": lambda c: pm.Truncated("x", pm.Exponential.dist(c(2)), upper=c(3)),
    "Flat": lambda c: pm.Flat("x") / c(2),
    "HalfFlat": lambda c: pm.HalfFlat("x") / c(3),
    "Dirichlet": lambda c: pm.Dirichlet("x", c([2, 3, 4]))[0],
    "MvNormal": lambda c: pm.MvNormal("x", c([0, 1]), cov=c([[2, 1], [1, 3]])),
    "MvStudentT": lambda c: pm.MvStudentT("x", nu=c(4), mu=c([0, 1]), scale=c([[2, 1], [1, 3]])),
    "ZeroSumNormal": lambda c: pm.ZeroSumNormal("x", c(2), shape=3)[0],
    "LKJCorr": lambda c: pm.LKJCorr("x", n=2, eta=c(2)),
    "LKJCholeskyCov": lambda c: pm.LKJCholeskyCov("x", n=2, eta=c(2), sd_dist=pm.Exponential.dist(c(2)))[0],
    "GaussianRandomWalk": lambda c: pm.GaussianRandomWalk("x", c(1), c(2), init_dist=pm.Normal.dist(), steps=3),
    "AR": lambda c: pm.AR("x", rho=[1 / c(2), 0.1], sigma=c(2), init_dist=pm.Normal.dist(shape=2), shape=5),
    "NormalMixture": lambda c: pm.NormalMixture("x", w=c([1, 3]) / 4, mu=c([0, 3]), sigma=c(2)),
    "ordered": lambda c: pm.Normal("x", c([0, 1]), c(2), transform=transforms.ordered),
    "positive and ordered": lambda c: pm.LogNormal("x", c([0, 1]), c(1), transform=transforms.ordered),
    "limit that is a parameter": lambda c: pm.Uniform("x", c(0), pm.Gamma("top", c(4), c(2))),
}

LIKELIHOODS = {
    "Poisson": lambda c, m, s, p: pm.Poisson("y", s * pt.exp(m) / c(DAYS), observed=COUNTS),
    "Binomial": lambda c, m, s, p: pm.Binomial("y", 12, logit_p=m * c(DAYS), observed=COUNTS),
    "large logits": lambda c, m, s, p: pm.Binomial("y", 9, logit_p=m + c([50, -90, 1, 200]), observed=COUNTS),
    "hazard": lambda c, m, s, p: pm.Binomial("y", 12, 1 - pt.exp(-s * c([1, 2, 90, 400])), observed=COUNTS),
    "Bernoulli": lambda c, m, s, p: pm.Bernoulli("y", logit_p=m - s * c([1, 3, 80]), observed=[1, 0, 1]),
    "probit": lambda c, m, s, p: pm.Bernoulli("y", pm.math.invprobit(m / c([1, 3, 2])), observed=[1, 0, 1]),
    "BetaBinomial": lambda c, m, s, p: pm.BetaBinomial("y", s, c(2) * p, 12, observed=COUNTS),
    "NegativeBinomial": lambda c, m, s, p: pm.NegativeBinomial("y", mu=pt.exp(m), alpha=s / c(2), observed=COUNTS),
    "Geometric": lambda c, m, s, p: pm.Geometric("y", p / c(2), observed=COUNTS + 1),
    "ZeroInflatedPoisson": lambda c, m, s, p: pm.ZeroInflatedPoisson("y", p, s * c(3), observed=COUNTS),
    "HurdleGamma": lambda c, m, s, p: pm.HurdleGamma("y", p, alpha=s, beta=c(2), observed=COUNTS * 1.0),
    "Categorical": lambda c, m, s, p: pm.Categorical("y", logit_p=pt.stack([m, s, p]) * c(2), observed=[0, 2, 1]),
    "OrderedLogistic": lambda c, m, s, p: pm.OrderedLogistic("y", m, c([-1, 2]), observed=[0, 2, 1]),
    "Multinomial": lambda c, m, s, p: pm.Multinomial("y", 16, pm.math.softmax(m / c(DAYS)), observed=COUNTS),
    "DirichletMultinomial": lambda c, m, s, p: pm.DirichletMultinomial("y", 16, s * c(DAYS), observed=COUNTS),
    "Gamma": lambda c, m, s, p: pm.Gamma("y", s, c(3), observed=POSITIVE),
    "Weibull": lambda c, m, s, p: pm.Weibull("y", s, c(2), observed=POSITIVE),
    "LogNormal": lambda c, m, s, p: pm.LogNormal("y", m + pt.log(c(DAYS)), s, observed=POSITIVE),
    "Beta": lambda c, m, s, p: pm.Beta("y", mu=p, nu=s * c(5), observed=SHARES),
    "StudentT": lambda c, m, s, p: pm.StudentT("y", nu=s + c(1), mu=m, sigma=c(2), observed=REAL),
    "Censored": lambda c, m, s, p: pm.Censored("y", pm.Normal.dist(m, s), c(0), c(2), observed=[0, 0.5, 2]),
    "Truncated": lambda c, m, s, p: pm.Truncated("y", pm.Normal.dist(m, s), lower=c(0), observed=POSITIVE),
    "Mixture": lambda c, m, s, p: pm.Mixture("y", [p, 1 - p], pm.Poisson.dist(s * c([1, 4])), observed=COUNTS),
    "MvNormal": lambda c, m, s, p: pm.MvNormal("y", m, cov=s * np.eye(4) + p / c(2), observed=REAL),
    "AR": lambda c, m, s, p: pm.AR("y", p[None], s / c(2), init_dist=pm.Normal.dist(), observed=REAL),
    "missing value": lambda c, m, s, p: pm.Normal("y", m, s / c(2), observed=[1.0, np.nan, 2.0]),
    "missing element": lambda c, m, s, p: pm.MvNormal("y", m, cov=c([[2, 1], [1, 3]]), observed=[[1, np.nan], [0, 2]]),
    "density only": lambda c, m, s, p: pm.CustomDist("y", m, logp=lambda y, m: -((y - m) ** 2) / c(2), observed=REAL),
    "potential": lambda c, m, s, p: pm.Potential("y", pm.logcdf(pm.Normal.dist(m, s), c(1))),
}


def yearly(c, v, s, x):
    def step(shock, catch, stock, s):
        return stock + s * stock * (1 - stock / c(10)) / c(4) - catch / c(8) + shock

    first = pt.as_tensor(np.float64(5))
    return pytensor.scan(step, sequences=[v, x], outputs_info=[first], non_sequences=[s], return_updates=False)


MEANS = {
    "reciprocal": lambda c, v, s, x: v + s * pt.reciprocal(x),
    "quotient": lambda c, v, s, x: v * (x / x[::-1]) + x // c(2) + x % c(3),
    "negative power": lambda c, v, s, x: s ** c(-2) + v ** c(3),
    "power of zero": lambda c, v, s, x: (x - c(1)) ** s + v,
    "power of a constant": lambda c, v, s, x: c(2) ** v * pt.sqrt(x) + pt.log10(x),
    "functions of constants": lambda c, v, s, x: v * pt.exp(-x) + pt.sigmoid(x) * pt.gammaln(x) + pt.log1p(x),
    "sum of booleans": lambda c, v, s, x: s * ((v > -c(1)) + (v < c(1))),
    "count of booleans": lambda c, v, s, x: s * (v > -c(1)).sum() + (v > 0).any() + v * (v > 0).mean(),
    "hockey stick": lambda c, v, s, x: pt.minimum(s * x, c(4)) + pt.switch(x > c(3), v, pt.abs(v)),
    "clip": lambda c, v, s, x: pt.clip(v * c(3), c(-1), c(2)),
    "rounding": lambda c, v, s, x: pt.floor(v * c(2)) + pt.ceil(s) + v,
    "matrix": lambda c, v, s, x: pt.outer(x, x) @ v / c(30),
    "indices": lambda c, v, s, x: v[[0, 0, 3, 1]] + pt.zeros(4)[[1, 1, 2]].inc(v[:3] / c(2)),
    "running totals": lambda c, v, s, x: v.cumsum() + (s / x).cumprod() + pt.diff(v).sum(),
    "spread": lambda c, v, s, x: (v - v.mean()) / v.std() + v.max() - (x * v).min() + x.var(),
    "log sum exp": lambda c, v, s, x: pt.logsumexp(v * c(900)) / c(900) + pt.logaddexp(v, x),
    "trigonometry": lambda c, v, s, x: pt.sin(v / x) + pt.tanh(s) * pt.cos(x) + pt.arctan2(v, c(2)),
    "sorting": lambda c, v, s, x: pt.sort(v) * x + v[pt.argmax(v)],
    "solve": lambda c, v, s, x: pt.linalg.solve(pt.diag(x) + s, v),
    "long sum": lambda c, v, s, x: sum(pt.sin(v + c(at)) for at in range(40)),
    "data": lambda c, v, s, x: v / pm.Data("days", c(DAYS)) + pt.reciprocal(pm.Data("count", c(4))),
    "scan": yearly,
}


def named_dimensions(c):
    import pymc.dims as pmd

    pm.modelcontext(None).add_coords({"site": list("ab"), "year": [2001, 2002]})
    effects = pmd.Normal("effects", 0, pmd.Gamma("spread", c(2), c(3)), dims="site")
    trend = pmd.ZeroSumNormal("trend", core_dims="year", dims="year")
    seen = pmd.as_xtensor(REAL.reshape(2, 2), dims=("year", "site"))
    pmd.Normal("y", pmd.Deterministic("mean", effects + trend), c(2), observed=seen)


MODELS = {
    **{f"prior {name}": prior(make) for name, make in PRIORS.items()},
    **{f"likelihood {name}": likelihood(make) for name, make in LIKELIHOODS.items()},
    **{f"mean {name}": mean(make) for name, make in MEANS.items()},
    "named dimensions": named_dimensions,
}
